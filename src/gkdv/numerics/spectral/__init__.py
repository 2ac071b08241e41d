"""The space of trigonometric polynomials: its norms, products and extrema."""
