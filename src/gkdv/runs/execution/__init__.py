"""Computing a run from its spec."""
