"""What the coefficients and the forcing of an equation ask of the grid and of the steps."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gkdv.numerics.analysis.features import Survey, formulas_in
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import U, applied, product, started_at, variables_in
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear import given
from gkdv.numerics.nonlinear.given import Extent, Sampler
from gkdv.numerics.spectral.space import Complex, Real

HIDDEN = 0.03  # Samples that miss this share of a formula's variation do not resolve it.


class _Timed(NamedTuple):
    """A formula that depends on t, and the term that it stands in."""

    survey: Survey
    term: Node


class GivenScales:
    """Those of a run from 0 to t_end. For an equation with neither x nor t, all are empty."""

    def __init__(self, model: Model, length: float, t_end: float) -> None:
        self._model, self._length = model, length
        self._extent = Extent((model.left, model.left + length), (0.0, t_end))
        self._ranges = dict(zip("xt", self._extent, strict=True))
        terms = [part.tree for part in model.general.parts] if model.general else []
        for coefficient, term, _ in model.varying:
            factors = [("*", started_at(coefficient, model.start)), ("*", applied(term, U))]
            terms.append(product(factors))
        self._formulas = [(formula, term) for term in terms for formula in formulas_in(term)]
        self._in_x = list(dict.fromkeys(f for f, _ in self._formulas if "x" in variables_in(f)))

    @cached_property
    def width(self) -> int:
        """The highest mode above round-off of any formula, as far as that is measured."""
        return max((given.width(formula, self._extent) for formula in self._in_x), default=0)

    @cached_property
    def is_too_narrow(self) -> bool:
        """Whether a formula has a feature that even the finest grid for it does not resolve."""
        for formula in self._in_x:
            count = given.finest_survey(formula)
            if Survey(formula, "x", self._ranges).missed_share(4 * self._length / count) > HIDDEN:
                return True
        return False

    def share_beyond(self, n: int) -> float:
        """Returns the largest share in L2 that a formula has outside Y_n, apart from its mean."""
        if self.width <= n // 2:
            return 0.0
        sampler = Sampler(self._extent.domain, 2 ** (2 * self.width + 1).bit_length())
        shares = [0.0]
        for formula in self._in_x:
            times = self.busy_times if "t" in variables_in(formula) else [0.0]
            with np.errstate(all="ignore"):
                rows = np.array([sampler.modes(sampler.function(formula)(t)) for t in times])
            whole, beyond = (np.linalg.norm(rows[:, at:], axis=1).max() for at in (1, n // 2 + 1))
            shares.append(beyond / whole if whole > 0 else 0.0)
        return float(max(shares))

    @cached_property
    def _timed(self) -> list[_Timed]:
        if not self._extent.span[1]:
            return []
        formulas = {formula for formula, _ in self._formulas if "t" in variables_in(formula)}
        surveys = {formula: Survey(formula, "t", self._ranges) for formula in formulas}
        found = (_Timed(surveys[f], term) for f, term in self._formulas if f in surveys)
        return [each for each in found if each.survey.height]

    @property
    def busy_times(self) -> list[float]:
        """The start, and the time at which each formula in t is largest."""
        return sorted({0.0, *(each.survey.peak for each in self._timed)})

    def share_between(self, tau: float) -> float:
        """Returns the largest share of a formula's variation that steps of this length miss."""
        return max((each.survey.missed_share(tau) for each in self._timed), default=0.0)

    def effects(self, states: Complex) -> list[Real]:
        """Returns for each formula in t the most that its term adds to the rate of each mode."""
        model, n, found = self._model, 2 * (states.shape[1] - 1), []
        for survey, term in self._timed:
            alone = Model((), (), model.m2, (), model.mass_multipliers, model.m0)
            alone = replace(alone, terms=(term,), left=model.left)
            equation = Equation(alone, n, self._length, span=self._extent.span)
            rates = [equation.nonlinear_at(state, survey.peak) for state in states]
            found.append(np.nan_to_num(np.abs(rates)).max(axis=0))
        return found

    def lost_between(self, tau: float, times: Real, effects: list[Real]) -> Real:
        """Returns by time and mode the error from what happens between the stages of each step."""
        losses = np.zeros((times.size, effects[0].size if effects else 1))
        for (survey, _), effect in zip(self._timed, effects, strict=True):
            missed = np.interp(times + tau, survey.points, survey.missed(tau))
            losses += np.outer(missed / survey.height, effect)
        return losses


@lru_cache(maxsize=16)
def given_scales(model: Model, length: float, t_end: float) -> GivenScales:
    return GivenScales(model, length, t_end)
