"""What can be told of a problem without solving it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs import values
from gkdv.inputs.values import DEFAULT_DOMAIN, Number, about, named
from gkdv.numerics import contraction, hopf, resolution
from gkdv.numerics.scheme import FixedPoint
from gkdv.runs.request import checked_profile, checked_spec

if TYPE_CHECKING:
    pass

_PAPER = FixedPoint()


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
