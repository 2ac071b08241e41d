"""The spec of a run to an accuracy, and guesses at its size for those who must plan for it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import Profile
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.numerics.adaptive import singularity, sizes
from gkdv.numerics.adaptive.solver import Solver
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import padded_size
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import Spec, file_stem, saved_times

DEFAULT_ACCURACY = 1e-6
# Stands in for a scheme, so that these runs are named and fingerprinted like all others.
AUTO = Scheme("auto", "auto", Solver, Path(__file__).with_name("execute_accurately.py"), None, ())
_PASSES_WORK = 2.2  # Of all passes, over that of the last.
_MEMORY_MARGIN = 4  # On the guess at n.


@dataclass(frozen=True)
class AccuracySpec(Spec):
    accuracy: float

    @property
    def scheme(self) -> Scheme:
        return AUTO

    def canonical(self) -> dict[str, Any]:
        return {
            "scheme": AUTO.name,
            **self.problem.canonical(),
            "accuracy": self.accuracy,
            "t_end": self.t_end,
            "save_times": list(self.times),
        }

    @cached_property
    def name(self) -> str:
        numbers = {"accuracy": f"{self.accuracy:g}".replace("e-0", "e-"), "t": self.t_end}
        return file_stem(AUTO, self.model, numbers, self.canonical())

    @cached_property
    def largest_n(self) -> int:
        """The limit on n, which a high power or very many saved times bring down."""
        n = sizes.LARGEST_N
        while n > 16 and (
            padded_size(n, self.model.degree) > limits.PADDED_POINTS // 8
            or 2 * cost.file_bytes(n, len(self.times)) > limits.RUN_BYTES
        ):
            n //= 2
        return n

    @property
    def n(self) -> int:
        """A guess."""
        return self._guess[0]

    @property
    def seconds(self) -> float:
        n, steps = self._guess
        each = cost.evaluation_seconds(n, self.model.degree, True)
        most = sizes.MAX_WORK / padded_size(n, self.model.degree)
        return 2 * cost.START_SECONDS + min(6 * _PASSES_WORK * steps, most) * each

    @property
    def file_bytes(self) -> int:
        return cost.file_bytes(self.n, len(self.times)) * 5 // 4

    @property
    def memory_bytes(self) -> int:
        n = min(_MEMORY_MARGIN * self.n, self.largest_n)
        return 10**8 + cost.memory_bytes(n, self.model.degree, len(self.times) + 32)

    @cached_property
    def _guess(self) -> tuple[int, float]:
        """n and the steps, from the scale at which the linear terms stop the steepening."""
        first_n, typical, span = _outline(self.u0)
        model, unit = self.model, 2 * math.pi / self.u0.length
        xi = unit * np.geomspace(1, self.largest_n, 80)
        with np.errstate(all="ignore"):
            speed = np.nan_to_num(np.ptp(model.speed(span)))
            pull = speed * xi / model.mass_symbol(xi)
            own = np.abs(model.rates(xi) + 1j * model.a(1) * xi / model.mass_symbol(xi))
            balance = xi[pull > own].max(initial=0) if len(model.linear) > 2 else 0
            steepening = self.t_end * speed * typical * unit
            mode = max(typical, balance / unit * min(1.0, steepening**3))
        digits = max(3.0, -math.log10(self.accuracy))
        n = sizes.n_above(min(max(2 * first_n, 3.5 * digits * mode), self.largest_n))
        steps = 50 + len(self.times) + 0.5 * steepening * mode / typical * 10 ** (digits / 5)
        return n, steps * (10 if singularity.may_blow_up(model) and steepening > 3 else 1)


@lru_cache(maxsize=256)
def _outline(u0: Profile) -> tuple[int, float, np.ndarray]:
    """The n that u0 needs, its typical mode, and values across its range."""
    state, values = u0.resolved_state(), u0.sample(4096)
    shares = np.abs(state[1:]) / max(np.abs(state[1:]).max(), 1e-300)
    tails = sizes.tails(np.append(0, shares))
    modes = space.wavenumbers(2 * shares.size, 2 * math.pi)[1:]
    typical = np.dot(modes, shares**2) / max(np.dot(shares, shares), 1)
    first_n = min(sizes.n_for(tails, 1e-7), sizes.ROUGH_N)
    return first_n, max(1.0, typical), np.linspace(values.min(), values.max(), 9)


def accuracy_spec(
    *, problem: Problem, accuracy: float, t_end: float, save_times: Iterable[float] | None = None
) -> AccuracySpec:
    return AccuracySpec(problem, saved_times(save_times, t_end), accuracy)
