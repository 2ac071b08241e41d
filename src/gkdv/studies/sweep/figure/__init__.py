"""The sweep's figure."""
