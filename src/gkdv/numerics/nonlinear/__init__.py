"""The term N of u' = L u + N(u): its interface in `term`, a polynomial flux, and any terms."""
