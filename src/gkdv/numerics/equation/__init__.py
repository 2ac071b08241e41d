"""The family of equations, one member on Y_N, and its invariants."""
