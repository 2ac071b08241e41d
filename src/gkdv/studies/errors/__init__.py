"""Errors of runs against references, and how far they can be trusted."""
