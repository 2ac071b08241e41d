"""`gkdv.error`"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.inputs import values
from gkdv.inputs.values import Number, named
from gkdv.numerics import space
from gkdv.runs.store import same_time

if TYPE_CHECKING:
    import xarray as xr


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
