"""Choosing n and tau, from local errors and from the fast waves that those do not show."""
