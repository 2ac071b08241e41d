"""The file of a run: its layout, writing it and reading it."""
