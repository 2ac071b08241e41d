"""Typed equations and formulas: reading them, evaluating them and printing them."""
