"""The estimate of the global error."""
