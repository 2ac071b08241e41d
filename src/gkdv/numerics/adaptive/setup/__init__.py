"""Before any step: resolving u0, rescaling the problem, and its linear growth."""
