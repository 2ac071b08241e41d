"""Fits, and the checks of claims: ours and those of the paper."""
