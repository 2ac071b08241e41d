"""Runs that xarray has combined give the right values, or a refusal or a warning."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gkdv

METHOD = {"k": 2, "tau": 0.01, "scheme": "etdrk4"}


@cache
def run(left=0, period=20, n=64, eps=1, mean=0, times=(0, 0.02)):
    u0, domain = f"{mean} + cos(2*pi*x/{period} + 0.3)", (left, left + period)
    sizes = {"n": n, "eps": eps, "t_end": times[-1], "save_times": times}
    return gkdv.solve(u0=u0, domain=domain, **METHOD, **sizes)


def later(each):
    return each.assign_coords(t=each["t"] + 1)


def outer(first, second):
    return xr.concat([first, second], "run", join="outer")


def arithmetic(first, second):
    return (first - second).assign_attrs(first.attrs)


JOINS = {
    "stack": outer,
    "its second run": lambda a, b: outer(a, b).isel(run=1),
    "its last time": lambda a, b: outer(a, b).isel(run=1, t=-1),
    "along t": lambda a, b: xr.concat([a, later(b)], "t", join="outer"),
    "merge": lambda a, b: xr.merge([a, later(b)], join="outer", compat="no_conflicts"),
    "combine_first": lambda a, b: a.combine_first(later(b)).assign_attrs(a.attrs),
    "combine_nested": lambda a, b: xr.combine_nested(
        [a, later(b)], "t", join="outer", combine_attrs="override"
    ),
    "difference": arithmetic,
}
OTHER_DOMAINS = {
    "half the period at equal spacing": {"period": 10, "n": 32},
    "twice the period at equal spacing": {"period": 40, "n": 128},
    "half the period": {"period": 10},
    "nearly the same period": {"period": 20.001},
    "moved by whole cells": {"left": -5},
    "moved by a part of a cell": {"left": 0.1},
}
USES = {
    "evaluate": lambda data: gkdv.evaluate(data, [5.0]),
    "error": lambda data: gkdv.error(data, "cos(pi*x/10)"),
    "reference": lambda data: gkdv.error(run(), data),
    "going on": lambda data: gkdv.solve(u0=data, n=64, eps=1, t_end=0, **METHOD),
}


@pytest.mark.parametrize("other", OTHER_DOMAINS)
@pytest.mark.parametrize("join", JOINS)
def test_runs_on_different_domains_never_pass_in_silence(join, other):
    data = JOINS[join](run(), run(**OTHER_DOMAINS[other]))
    for use in USES.values():
        with pytest.raises((ValueError, gkdv.AccuracyWarning), match=r"domain|several|disagree"):
            use(data)


def test_a_saved_stack_is_refused_too(tmp_path):
    outer(run(), run(period=10, n=32)).isel(run=1).to_netcdf(file := tmp_path / "stack.nc")
    for use in ("evaluate", "error", "going on"):
        with pytest.raises(ValueError, match="different domains"):
            USES[use](file)


@pytest.mark.parametrize("mean", [0, 0.5])
def test_the_invariants_show_another_period_once_x_is_lost(mean):
    runs = [run(mean=mean), run(period=10, mean=mean)]
    overridden = xr.concat(runs, "run", join="override").isel(run=1)
    for data in (overridden, outer(*runs).drop_vars(["x", "u"]).isel(run=1)):
        for use in USES.values():
            with pytest.raises(gkdv.AccuracyWarning, match="different domains"):
                use(data)
    with pytest.warns(gkdv.AccuracyWarning, match="different domains"):
        gkdv.plot(overridden, "snapshots")


@pytest.mark.parametrize("other", [{"n": 32}, {"n": 96}, {"eps": 0.5}, {"mean": 1}], ids=str)
@pytest.mark.parametrize("join", sorted(set(JOINS) - {"stack", "difference"}))
def test_runs_on_one_domain_give_the_values_of_the_later_one(join, other):
    second = run(**other)
    data, expected = JOINS[join](run(), second), gkdv.evaluate(second, [5.0])[-1]
    for found in (data, USES["going on"](data)):
        np.testing.assert_allclose(gkdv.evaluate(found, [5.0])[-1], expected, atol=1e-13)


@pytest.mark.parametrize(
    ("change", "factor"),
    [
        (lambda data: arithmetic(data * 3, data), 2),
        (lambda data: outer(data, data * 3).mean("run").assign_attrs(data.attrs), 2),
        (lambda data: data.interp(x=np.linspace(-1, 19, 50)), 1),
        (lambda data: data.sel(x=slice(3, 8)), 1),
        (lambda data: data.isel(mode=slice(12)), 1),
        (lambda data: data.astype("f4"), 1),
    ],
)
def test_what_keeps_u_and_its_coefficients_alike_passes(change, factor):
    found, expected = (gkdv.evaluate(each, [5.0]) for each in (change(run()), run()))
    np.testing.assert_allclose(found, factor * expected, atol=1e-6)


def test_arithmetic_that_is_not_linear_gets_a_warning():
    for data in (run() ** 2, run() + 1):
        with pytest.warns(gkdv.AccuracyWarning, match="u and u_hat disagree"):
            gkdv.evaluate(data.assign_attrs(run().attrs), 8)


def test_the_first_equation_is_not_taken_for_that_of_another_run():
    formula, runs = "cos(pi*x/10 + 0.3 + eps^2*(pi/10)^3*t)", [run(), run(eps=0.5)]
    for data in (outer(*runs).isel(run=1), JOINS["along t"](*runs)):
        with pytest.warns(gkdv.AccuracyWarning, match="eps = 1 was used for a run of another"):
            gkdv.error(data, formula)
        assert "u_{xxx}" not in gkdv.plot(data, "snapshots").get_suptitle()
    assert "u_{xxx}" in gkdv.plot(outer(*runs).isel(run=0), "snapshots").get_suptitle()
    labelled = xr.concat(runs, pd.Index([1, 0.5], name="eps")).sel(eps=0.5)
    np.testing.assert_allclose(gkdv.error(labelled, formula), gkdv.error(runs[1], formula))


def test_a_run_on_another_period_is_drawn_at_its_own_x():
    second = run(period=10, n=32)
    with warnings.catch_warnings(action="error"):
        figure = gkdv.plot(outer(run(), second).isel(run=1), "snapshots", times=0)
    x, u = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(u, np.cos(2 * np.pi * x / 10 + 0.3), atol=1e-12)
