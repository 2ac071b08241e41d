"""Defines `gkdv.solve`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gkdv.api.outcomes import AccuracyWarning, RunFailed
from gkdv.inputs.values import Number, with_even_times
from gkdv.runs.estimation.checked import with_error_estimate
from gkdv.runs.execution.advice import failure_message
from gkdv.runs.execution.boundary_advice import advised
from gkdv.runs.execution.progress_bar import ProgressBar, is_watched
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.request import parse_request

if TYPE_CHECKING:
    import xarray as xr

PATIENCE = 1.0  # Seconds. A run that ends sooner shows no progress bar, unless one was asked for.


def solve(
    *,
    u0: Any = None,
    equation: str | None = None,
    parameters: Mapping[str, Number] | None = None,
    operators: Mapping[str, str] | None = None,
    manufactured: str | None = None,
    variables: Sequence[str] | None = None,
    k: int | None = None,
    eps: Number | None = None,
    t_end: Number,
    accuracy: Number | None = None,
    n: int | None = None,
    tau: Number | None = None,
    scheme: str | type | None = None,
    save_times: Iterable[Number] | None = None,
    saves: int | None = None,
    domain: Sequence[Number] | None = None,
    boundary: str | None = None,
    cutoff: Number | None = None,
    gamma0: Number | None = None,
    tolerance: Number | None = None,
    max_iterations: int | None = None,
    estimate_error: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Solve an equation of the KdV family on a periodic domain, or on the whole line.

    `equation` is text such as "u_t + 6*u*u_x + b*u_xxx = 0", and `parameters` gives values to
    the names in it and in u0. The default is u_t + eps^2*u_xxx + (u^k)_x/k = 0; `k` and `eps`
    are short for those two parameters. `operators` gives the symbols of the equation's own Fourier
    multipliers, as real formulas in xi. Terms may hold functions of u, x and t, and a parameter
    may be a formula in x and t. `variables` gives other names to x and t, such as ("xi", "tau").

    `manufactured` is a formula in x and t that takes the place of u0. The equation gets the forcing
    that makes it the solution.

    u0 is a formula in x, a file of samples, a callable, an array, or a run to go on from, whose
    error the result keeps as attrs["inherited_error"]. `domain` is (-pi, pi), or that run's.
    In a formula, solitary_wave(c, x) is the equation's own wave of speed c.
    `cutoff` filters noisy samples: it removes their waves of any higher wavenumber.

    With `boundary="open"` the problem is posed on the whole line, and `domain` is the part that the
    result and its accuracy speak of. It needs `accuracy`. With "periodic", `domain` is one period.
    So it is by default, but then a pulse that reaches the ends gets a warning.

    `accuracy` (1e-6 unless n and tau are given) bounds the H^0 error at every saved time,
    relative to the norm of u0 less its mean. The result's `error_estimate` is absolute.

    Or give `n`, for modes -n/2..n/2, and `tau`, which may be a formula in n, the parameters and h,
    the period over n, such as "h/4". `scheme` is then "cn" or another built-in, a class,
    "file.py:Class" or "file.py:Class(C=1)". An implicit built-in iterates until the increment is
    below `tolerance` (1e-12) in H^gamma0 (H^3), at most `max_iterations` (100,000) times a step.
    Other schemes do not use these three, and warn if one is given. `estimate_error=True` adds
    `error_estimate`, from a few further runs with more modes and a fifth-order scheme.

    `progress` turns the progress bar on or off. By default it appears in a terminal or a
    notebook, once the run has taken a second or has to compile.

    The result holds `save_times` (default: 0), `saves` evenly spaced times after 0, and t_end,
    each met exactly. Raises ValueError for a bad argument, before any work, and RunFailed if the
    scheme fails, the solution blows up or the accuracy is out of reach.
    """
    for name, switch in (("estimate_error", estimate_error), ("progress", progress)):
        if switch not in (True, False, None):
            raise ValueError(f"{name}: expected True or False, not {switch!r:.60}")
    spec = parse_request(
        u0=u0,
        equation=equation,
        parameters=parameters,
        operators=operators,
        manufactured=manufactured,
        variables=variables,
        k=k,
        eps=eps,
        domain=domain,
        boundary=boundary,
        cutoff=cutoff,
        accuracy=accuracy,
        n=n,
        tau=tau,
        scheme=scheme,
        t_end=t_end,
        save_times=with_even_times(save_times, saves, t_end),
        gamma0=gamma0,
        tolerance=tolerance,
        max_iterations=max_iterations,
        warn=lambda message: warnings.warn(message, stacklevel=4),
    )
    if estimate_error:
        spec = with_error_estimate(spec)
    for message in (told := spec.noise_warnings()):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    if progress or (progress is None and is_watched()):
        bar = ProgressBar(spec, 0 if progress else PATIENCE, leave=False)
        with bar.shown():
            run = perform(spec, bar)
    else:
        run = perform(spec)
    run = advised(spec, run)
    if not run.completed:
        raise RunFailed(failure_message(spec, run), run.to_dataset())
    for message in run.attrs["warnings"].splitlines():
        if message not in told:
            warnings.warn(message, AccuracyWarning, stacklevel=2)
    return run.to_dataset()
