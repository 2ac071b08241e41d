"""The variables that the file of every run holds."""

import numpy as np

from gkdv.numerics.analysis.missing_modes import spectral_tails
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.region import Interval, Region
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.files.store import Variable
from gkdv.runs.specs.task import Task

_INVARIANTS = {"mass": "mass", "energy": "energy", "hamiltonian": "Hamiltonian"}


def solution_variables(
    spec: Task, states: Complex, invariants: Real | None, period: Interval | None = None
) -> dict[str, Variable]:
    """Lays out the first saved times, as many as there are states.

    A run on the whole line has no invariants, and its states belong to a longer `period`.
    """
    n, times = 2 * (states.shape[1] - 1), np.array(spec.times[: len(states)])
    region = Region(spec.u0.domain, period or spec.u0.domain)
    u = region.sample(states, region.cells(states))
    kept = () if invariants is None else zip(_INVARIANTS.items(), invariants.T, strict=True)
    if spec.given_n:
        tails = spectral_tails(spec.model, spec.u0.length, times, states)
    else:  # The solver has itself looked past any gap, to choose n.
        tails = np.array([resolution.top_share(state) for state in states], float)
    return {
        "t": Variable(("t",), times, "time"),
        "x": Variable(("x",), space.grid(u.shape[1], region.domain), "position"),
        "mode": Variable(("mode",), np.arange(n // 2 + 1), "Fourier mode"),
        "u": Variable(("t", "x"), u, "solution"),
        "u_hat_real": Variable(("t", "mode"), states.real, "Fourier coefficient, real part"),
        "u_hat_imag": Variable(("t", "mode"), states.imag, "Fourier coefficient, imaginary part"),
        **{name: Variable(("t",), values, text) for (name, text), values in kept},
        "spectral_tail": Variable(("t",), tails, "relative size of the highest modes"),
    }
