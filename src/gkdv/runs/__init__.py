"""A run: its frozen spec and identity, executing it, and its file."""
