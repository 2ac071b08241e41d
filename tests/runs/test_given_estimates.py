"""A fixed-step run's estimate covers what it and its control both miss of a given formula."""

import warnings

import numpy as np
import pytest
from scipy.integrate import quad

import gkdv

METHOD = {"n": 32, "tau": 0.02, "t_end": 1, "scheme": "etdrk4"}


def estimated(equation, u0="0"):
    with warnings.catch_warnings(action="ignore"):
        return gkdv.solve(equation=equation, u0=u0, estimate_error=True, **METHOD)


def response(function, points):
    """Returns the formula of u(1) for u_t + u_xxx = function(t) cos(x), from rest."""
    a, b = (
        quad(lambda t, part=part: function(t) * part(1 - t), 0, 1, points=points, limit=2000)[0]
        for part in (np.cos, np.sin)
    )
    return f"({a!r})*cos(x) - ({b!r})*sin(x)"


@pytest.mark.parametrize(
    ("text", "function", "points"),
    [
        (
            "exp(-((t - 0.5137)/1e-4)^2)",
            lambda t: np.exp(-(((t - 0.5137) / 1e-4) ** 2)),
            (0.513, 0.5145),
        ),
        (
            "1 + heaviside(1e-7 - abs(t - 0.3003))*1e4",
            lambda t: 1 + 1e4 * (abs(t - 0.3003) < 1e-7),
            (0.3003 - 1e-7, 0.3003 + 1e-7),
        ),
        ("sin(400*pi*t)^2", lambda t: np.sin(400 * np.pi * t) ** 2, np.linspace(0, 1, 401)[1:-1]),
        ("heaviside(t - 0.50371)", lambda t: t > 0.50371, (0.50371,)),
        ("cos(3*t)", lambda t: np.cos(3 * t), None),
    ],
    ids=["kick", "kick on a level", "in step", "switch", "smooth"],
)
def test_what_happens_between_the_steps_is_estimated(text, function, points):
    run = estimated(f"u_t + u_xxx = ({text})*cos(x)")
    error = float(gkdv.error(run.isel(t=[-1]), response(function, points), gamma=0)[0])
    assert error <= run.error_estimate[-1] <= 10 * error
    assert ("does not resolve" in run.attrs["warnings"]) == (error > 1e-6 and "0.50371" not in text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "u0", "exact"),
    [
        ("u_t + u_xxx = cos(100*x)", "0", "(sin(100*x + 1e6*t) - sin(100*x))/1e6"),
        ("u_t + u_x = cos(100*(x - t))", "0", "t*cos(100*(x - t))"),
        (
            "u_t + u_xxx = cos(100*x)*cos(1e6*t)",
            "0",
            "t*cos(100*x + 1e6*t)/2 + cos(100*x)*sin(1e6*t)/2e6",
        ),
        ("u_t = -u*exp(-((x - 0.05)/0.01)^2)", "1", "exp(-t*exp(-((x - 0.05)/0.01)^2))"),
    ],
    ids=["forcing", "resonant forcing", "fast resonance", "coefficient"],
)
def test_what_lies_between_the_points_is_estimated(equation, u0, exact):
    run = estimated(equation, u0)
    error = float(gkdv.error(run, exact, gamma=0)[-1])
    assert error <= run.error_estimate[-1] <= 10 * error
    assert "n = 32 does not resolve" in run.attrs["warnings"]


def test_a_bump_that_no_grid_resolves_has_an_unknown_error():
    run = estimated("u_t + u_xxx = 1e7*exp(-((x - 0.123)/1e-7)^2)")
    assert np.isnan(run.error_estimate[-1]) and "too narrow" in run.attrs["warnings"]
