"""Solving on the whole line, by periodic runs. docs/open-line-method.md explains the method.

`outline` scans a function far out, and `frozen` gives the equation's waves on a constant state.
A `line` is a problem as those two find it. A `layout` poses it on one period, and the `solver`
compares the runs on ever longer periods.
"""
