"""Tells an unstable run from a stable one whose error lies in high modes.

Both have modes far above the solution's. Each step of a stable run adds about the same to them, so
they grow like t or level off. Each step of an unstable run multiplies them.
"""

from collections.abc import Sequence

import numpy as np

from gkdv.numerics.spectral.norms import Norm
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.files.store import Record
from gkdv.studies.errors.reference_state import ReferenceState, envelope

FAR_ABOVE = 10  # A mode is spurious if it is this many times the solution's there and higher up.
# While the spurious modes hold up to a share of the solution, they may grow by a power of t. Faint
# ones also follow the steepening of the solution, which gave up to t^3 in trials, where
# instabilities gave t^4 or more. Beyond the last share an instability may have levelled off, so
# the modes count as unstable whether they grow or not.
STABLE_POWERS = {0.01: 4, 0.05: 2}
# The growth up to t is taken from a saved time between these shares of t. The second is a half,
# with room for round-off.
_EARLIEST, _LATEST = 0.25, 0.5 + 1e-9


def with_earlier_times(times: Sequence[float], tau: float) -> list[float]:
    """Returns the times that a run must save for its stability to be judged at these."""
    saved = {0.0, *times}
    for t in sorted(times):
        if not any(_EARLIEST * t <= other <= _LATEST * t for other in saved):
            # A whole number of steps costs no extra step. Rounded, so that 30 of 0.01 read 0.3.
            saved.add(float(f"{int(_LATEST * t / tau) * tau:.15g}"))
    return sorted(saved)


def unstable_part(run: Record, against: ReferenceState, gamma: Norm) -> float:
    """Returns the norm of the modes that an instability has raised, at the reference's time."""
    t, state = against.t, _state(run, against.t)
    sizes = np.abs(state)
    spurious = np.where(sizes > FAR_ABOVE * against.envelope(state.size), state, 0)
    # A scheme that fails to damp the modes of u0 is inaccurate, but not unstable.
    new = np.where(sizes > FAR_ABOVE * _envelope_at(run, 0), spurious, 0)
    size, solution = against.norm(new, 0), against.beyond(1, 0)
    powers = [power for share, power in STABLE_POWERS.items() if size <= share * solution]
    if not powers:
        return against.norm(spurious, gamma)
    earlier = run["t"][run["t"] <= _LATEST * t].max()
    allowed = (t / earlier if earlier else 1) ** max(powers) * _envelope_at(run, earlier)
    return against.norm(np.where(sizes > allowed, spurious, 0), gamma)


def _envelope_at(run: Record, t: float) -> Real:
    return envelope(np.abs(_state(run, t)))


def _state(run: Record, t: float) -> Complex:
    state = run.state_at(t)
    assert state is not None
    return state
