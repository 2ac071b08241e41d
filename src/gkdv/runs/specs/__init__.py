"""What a run is asked to compute, in one canonical form, and what that will cost."""
