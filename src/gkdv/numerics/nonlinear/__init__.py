"""The term N of u' = L u + N(u): its interface in `term`, and the polynomial flux behind it."""
