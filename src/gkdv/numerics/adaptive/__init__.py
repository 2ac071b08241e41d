"""Solving to an accuracy.

`start` resolves and rescales the problem. A `pilot` pass chooses windows of time, and for each
an n, a tau and a moving frame. Further passes `replay` those windows with more steps and modes,
and `estimate` turns the differences between passes into the error of the last. `solver` decides
which pass comes next, and `singularity` tells a blow-up or a shock. `marcher` takes the steps.
"""
