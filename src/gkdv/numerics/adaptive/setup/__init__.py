"""Before any step: resolving u0, rescaling the problem, and judging what can be reached."""
