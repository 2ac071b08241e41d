"""The waves that steps must resolve, although no local error shows them."""
