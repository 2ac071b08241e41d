"""`gkdv.solve`"""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gkdv.api.outcomes import AccuracyWarning, RunFailed
from gkdv.inputs.values import Number, with_even_times
from gkdv.numerics.scheme import FixedPoint
from gkdv.runs.advice import failure_message
from gkdv.runs.request import checked_spec, perform

if TYPE_CHECKING:
    import xarray as xr

_PAPER = FixedPoint()


def solve(
    *,
    u0: Any,
    equation: str | None = None,
    parameters: Mapping[str, Number] | None = None,
    k: int | None = None,
    eps: Number | None = None,
    n: int,
    tau: Number,
    t_end: Number,
    scheme: str | type = "cn",
    save_times: Iterable[Number] | None = None,
    saves: int | None = None,
    domain: Sequence[Number] | None = None,
    gamma0: Number = _PAPER.gamma0,
    tolerance: Number = _PAPER.tolerance,
    max_iterations: int = _PAPER.max_iterations,
) -> xr.Dataset:
    """Solve u_t + eps^2 u_xxx + (u^k)_x / k = 0 on a periodic domain with modes -n/2..n/2.

    u0 is a formula in x, a file of samples, a callable, an array, or a run to go on from.
    `domain` is (-pi, pi), or that run's. `scheme` is "cn", "lawson-rk2", "etdrk4", "etdrk5", a
    class or "file.py:Class". The result holds `save_times` (default: 0), `saves` evenly spaced
    times after 0, and t_end, each met exactly. Crank-Nicolson iterates until the increment is
    below `tolerance` in H^gamma0, at most `max_iterations` times a step.

    Raises ValueError for a bad argument, before any work, and RunFailed if the scheme fails.
    """
    spec = checked_spec(
        u0=u0,
        equation=equation,
        parameters=parameters,
        k=k,
        eps=eps,
        domain=domain,
        n=n,
        tau=tau,
        scheme=scheme,
        t_end=t_end,
        save_times=with_even_times(save_times, saves, t_end),
        gamma0=gamma0,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )
    run = perform(spec)
    if not run.completed:
        raise RunFailed(failure_message(spec, run), run.to_dataset())
    for message in run.attrs["warnings"].splitlines():
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return run.to_dataset()
