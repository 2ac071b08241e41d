"""The functions and exceptions that `gkdv` exports."""
