"""A study consists of its settings, the problem that it is given, and its runs.

Studies import xarray and matplotlib only where they use them, because the workflow imports every
study each time it starts.
"""
