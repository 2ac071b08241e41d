"""The functions that `gkdv` exports."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.inputs import values
from gkdv.inputs.values import about, named
from gkdv.numerics import contraction, hopf, resolution, space
from gkdv.numerics.scheme import FixedPoint
from gkdv.runs.advice import failure_message
from gkdv.runs.request import checked_profile, checked_spec, perform
from gkdv.runs.store import same_time

if TYPE_CHECKING:
    import xarray as xr

Number = float | str
DEFAULT_DOMAIN = (-math.pi, math.pi)
_PAPER = FixedPoint()


class AccuracyWarning(UserWarning):
    """u0 is not periodic, or n is too small for u0 or for the solution."""


class RunFailed(RuntimeError):
    """The iteration diverged or the solution stopped being finite.

    `run` is the dataset of the save times that were reached.
    """

    def __init__(self, message: str, run: xr.Dataset) -> None:
        super().__init__(message)
        self.run = run

    def __reduce__(self) -> tuple[type, tuple[str, xr.Dataset]]:
        return type(self), (str(self), self.run)  # So that it can leave a worker process.


def solve(
    *,
    u0: Any,
    k: int,
    eps: Number,
    n: int,
    tau: Number,
    t_end: Number,
    scheme: str | type = "cn",
    save_times: Iterable[Number] | None = None,
    domain: Sequence[Number] = DEFAULT_DOMAIN,
    gamma0: Number = _PAPER.gamma0,
    tolerance: Number = _PAPER.tolerance,
    max_iterations: int = _PAPER.max_iterations,
) -> xr.Dataset:
    """Solve u_t + eps^2 u_xxx + (u^k)_x / k = 0 on a periodic domain with modes -n/2..n/2.

    u0 is a formula in x, a file of samples, a callable or an array. `scheme` is "cn",
    "lawson-rk2", "etdrk4", "etdrk5", a class or "file.py:Class". The result holds
    `save_times` (default: 0) and t_end, each met exactly. Crank-Nicolson iterates until the
    increment is below `tolerance` in H^gamma0, at most `max_iterations` times a step.

    Raises ValueError for a bad argument, before any work, and RunFailed if the scheme fails.
    """
    spec = checked_spec(**locals())
    run = perform(spec)
    if not run.completed:
        raise RunFailed(failure_message(spec, run), run.to_dataset())
    for message in run.attrs["warnings"].splitlines():
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return run.to_dataset()


def error(run: xr.Dataset, reference: xr.Dataset, gamma: Number = 2) -> xr.DataArray:
    """The H^gamma norm of run - reference, at the times that both hold.

    The norm is sqrt(sum (1 + xi^2)^gamma |c|^2). If n differs, the smaller is zero-padded.
    """
    import xarray as xr

    index = named("gamma", values.norm_index, gamma)
    times, states, domain = named("run", _contents, run)
    other_times, other_states, other_domain = named("reference", _contents, reference)
    length = domain[1] - domain[0]
    if not np.allclose(domain, other_domain, rtol=0, atol=1e-12 * length):
        raise ValueError(f"run and reference have different domains, {domain} and {other_domain}")
    pairs = [(i, j) for i, t in enumerate(times) for j in np.flatnonzero(same_time(other_times, t))]
    if not pairs:
        raise ValueError("run and reference hold no time in common; give both the same save_times")
    own, other = map(list, zip(*pairs, strict=True))
    norms = space.norm(space.difference(states[own], other_states[other]), length, index)
    return xr.DataArray(norms, coords={"t": times[own]}, name="error", attrs={"gamma": index})


def _contents(run: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        states = (run["u_hat_real"] + 1j * run["u_hat_imag"]).transpose(..., "mode").values
        return np.atleast_1d(run["t"].values), np.atleast_2d(states), run.attrs["domain"]
    except (KeyError, TypeError, AttributeError, IndexError):
        raise ValueError("expected a dataset from gkdv.solve or from a run file") from None


def breaking_time(u0: Any, k: int, domain: Sequence[Number] = DEFAULT_DOMAIN) -> float:
    """When the solution for eps = 0 breaks: -1 / min d/dx(u0^(k-1)), or infinity if never."""
    power, profile = named("k", values.power, k), checked_profile(u0, domain)
    with about("u0"):
        state = profile.resolved_state()
    if resolution.spectral_tail(state) > resolution.TOLERANCE / state.size:
        message = "u0 is rough, not periodic or too coarsely sampled, so its slope is inexact"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return hopf.breaking_time(state, power, profile.length)


def contraction_rate(
    u0: Any, k: int, eps: Number, n: int, tau: Number, domain: Sequence[Number] = DEFAULT_DOMAIN
) -> float:
    """The spectral radius of Crank-Nicolson's fixed-point iteration, linearised at u0.

    That is, of v -> (tau/2) (A+)^-1 d/dx P_N(u0^(k-1) v). Below 1 the first step converges.
    """
    spec = checked_spec(**locals(), scheme="cn", t_end=0, save_times=None, **_PAPER._asdict())
    state = spec.u0.state(spec.n)
    return contraction.contraction_rate(state, spec.k, spec.eps, spec.tau, spec.u0.length)
