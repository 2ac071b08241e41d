"""Flags that change how a point is drawn, beyond making it hollow."""

UNSTABLE = "unstable"  # Such a point may lie far above the others, and must not set the scale.
