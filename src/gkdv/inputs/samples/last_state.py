"""The state at which a run ended, from its dataset or from any file that holds it."""

import numpy as np

from gkdv.inputs import values
from gkdv.inputs.samples.arrays import Arrays, Domain, attribute_text, real_values
from gkdv.inputs.samples.combined import (
    WITNESSES,
    agrees,
    foreign_part,
    is_grid,
    other_period,
    without_padding,
)
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

_PARTS = ("u_hat_real", "u_hat_imag")
_SAMPLES = "give its samples instead, as run.u.isel(t=-1)"


def is_a_run(arrays: Arrays) -> bool:
    return set(_PARTS) <= set(arrays.named)


def domain_of(arrays: Arrays) -> Domain | None:
    if not is_a_run(arrays) or "domain" not in arrays.attrs:
        return None
    return values.domain(np.ravel(arrays.attrs["domain"]).tolist())


def read(arrays: Arrays, domain: Domain) -> tuple[Complex, Real, list[str], float]:
    """Returns the state, samples that are fine enough to hold it, warnings, and its terms' t."""
    if "period" in arrays.attrs or attribute_text(arrays.attrs.get("boundary", "")) == "open":
        raise ValueError(
            "a run on the whole line holds the solution only in its domain, and what lies outside "
            "may yet enter, so no run can go on from it; solve again from its u0 to the later time"
        )
    if (own := domain_of(arrays)) is None:
        raise ValueError(f"the run has lost its attribute domain; restore it, or {_SAMPLES}")
    if not np.allclose(own, domain, rtol=0, atol=1e-12 * np.ptp(own)):
        raise ValueError(
            f"the run is on the domain [{own[0]!r}, {own[1]!r}], not on "
            f"[{domain[0]!r}, {domain[1]!r}]; set domain to the run's"
        )
    times = real_values(arrays.values("t").ravel() if "t" in arrays.named else [0], "time")
    if not times.size:
        raise ValueError("the run holds no saved time")
    if times[-1] < times.max():
        raise ValueError("the run's last time is not its latest; select one, as run.isel(t=-1)")
    real, imaginary = (_last(arrays, part, times.size) for part in _PARTS)
    modes = arrays.values("mode").ravel() if "mode" in arrays.named else np.arange(real.size)
    held = np.s_[: max(without_padding(np.ma.filled(real, np.nan)).size, 2)]
    state = real_values(real[held], "mode") + 1j * real_values(imaginary[held], "mode")
    if state.size < 2 or not np.array_equal(modes, np.arange(real.size)):
        raise ValueError("the run needs every mode from 0 up, in order; select only along t")
    if {"u", "x"} <= set(arrays.named):
        _check_against_u(arrays, state, own, times.size)
    last = {name: _last(arrays, name, times.size) for name in WITNESSES if name in arrays.named}
    stored = {name: float(each[-1]) for name, each in last.items()}
    is_foreign = foreign_part(state, stored, arrays.attrs, own) == "period"
    notes = [other_period(own)] if is_foreign else []
    if (status := attribute_text(arrays.attrs.get("status", "completed"))) != "completed":
        notes.append(
            f"that run ended as {status!r:.40}; this one goes on from its last saved time, "
            f"t = {times[-1]:g}"
        )
    start = real_values(np.ravel(arrays.attrs.get("clock_start", 0.0)), "clock_start")
    return state, space.evaluate(state, 4 * state.size), notes, float(start[0] + times[-1])


def _last(arrays: Arrays, name: str, times: int) -> np.ndarray:
    array, dims = arrays.values(name), arrays.dims.get(name, ())
    along = arrays.dims.get("t", ())
    if along and along[0] in dims:
        array = array.take(-1, dims.index(along[0]))
    elif not dims and array.ndim > 1 and len(array) == times:
        array = array[-1]
    if array.squeeze().ndim > 1:
        extra = [dim for dim in dims if dim not in (*along, "x", "mode")]
        raise ValueError(f"it holds several runs, along {', '.join(extra) or name}; select one")
    return array.ravel()


def _check_against_u(arrays: Arrays, state: Complex, domain: Domain, times: int) -> None:
    """Whoever has changed u expects the change to count."""
    u, x = _last(arrays, "u", times), arrays.values("x").ravel()
    x, n = real_values(x, "x value"), 2 * (state.size - 1)
    filled = np.ma.filled(u.astype(float), np.nan)
    if u.size == x.size:
        agrees(state, x, filled, domain)
        if np.count_nonzero(is_known := ~np.isnan(filled)) == n:  # Another run has added points.
            x, filled = x[is_known], filled[is_known]
    if x.size > n and is_grid(x, domain):
        return  # Cut to fewer modes on purpose.
    expected = space.evaluate(state, n)
    precision = max(
        np.finfo(dtype if dtype.kind == "f" else float).eps
        for dtype in (u.dtype, np.dtype(arrays.named[_PARTS[0]].dtype))
    )
    cells = (x - domain[0]) / np.ptp(domain) * n
    on_grid = filled.size == x.size and np.allclose(cells, cells.round(), rtol=0, atol=0.01)
    if not on_grid or not np.allclose(
        filled,
        expected[cells.round().astype(int) % n],
        rtol=0,
        atol=100 * precision * np.abs(expected).max(),
    ):
        raise ValueError(
            "the run's u and u_hat disagree, so one was changed or damaged. To go on from u, "
            f"{_SAMPLES}; to go on from u_hat, drop u"
        )
