"""Two measures for solitons.yaml: what inverse scattering predicts for the run's initial data."""

from functools import cache

import gkdv

predicted = cache(gkdv.solitons)  # A sweep calls each measure many times for one point.


def predicted_count(run):
    return predicted(run.attrs["u0"], run.attrs["equation"]).sizes["soliton"]


def predicted_height(run):
    return predicted(run.attrs["u0"], run.attrs["equation"])["height"].max()
