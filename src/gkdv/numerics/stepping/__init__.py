"""Fixed time steps: the loop, and the parts that schemes are built from."""
