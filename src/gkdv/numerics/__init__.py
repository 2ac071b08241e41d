"""Fourier space, equation, schemes and time loop. No config and no run files."""
