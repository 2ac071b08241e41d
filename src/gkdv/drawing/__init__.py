"""How figures and tables look. Nothing here decides a number."""
