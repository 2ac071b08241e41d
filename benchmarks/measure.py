"""What every benchmark shares: the paper's problem, a fair clock and the table's row."""

import math
import time
from collections.abc import Callable, Sequence
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

from gkdv.inputs.profile import read_profile
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.numerics.stepping.stepper import Stepper

U0, K, EPS = "1.1*sin(x + pi)", 5, 1 / 40
PAPER = Model.paper(K, EPS)
# The factors on a problem's t_end and on its accuracy that make its neighbours, itself among them.
NEIGHBOURS = ((0.97, 1 / 2), (1, 1), (1.03, 2))


class Row(NamedTuple):
    work: str
    measured: str


def neighbours(problem: dict[str, Any]) -> list[dict[str, Any]]:
    """Returns problems so like this one that only luck could make their costs differ much."""
    return [
        problem | {"t_end": longer * problem["t_end"], "accuracy": looser * problem["accuracy"]}
        for longer, looser in NEIGHBOURS
    ]


def initial_state(n: int) -> Complex:
    return read_profile(U0, (-math.pi, math.pi)).state(n)


def compiled_stepper(scheme: str | type, n: int, tau: float, model: Model = PAPER) -> Stepper:
    return Stepper(
        builtin_schemes()[scheme] if isinstance(scheme, str) else scheme,
        Equation(model, n, 2 * math.pi, compiled=True, fixed_point=FixedPoint(gamma0=3)),
        tau,
        initial_state(n),
    )


def evaluations_in(stepper: Stepper, steps: int) -> int:
    done, _, evaluations = stepper.advance(steps)
    if done < steps:
        raise RuntimeError(f"the scheme failed at step {done} of {steps}")
    return evaluations


def unit_seconds(*contestants: Callable[[], int], rounds: int = 9) -> list[float]:
    """The best time per unit of work for each; a call returns how many units it did.

    They take turns, so that a slow spell of the machine falls on all alike.
    """
    best = [math.inf] * len(contestants)
    for _ in range(rounds):
        for index, contestant in enumerate(contestants):
            start = time.perf_counter()
            units = contestant()
            best[index] = min(best[index], (time.perf_counter() - start) / units)
    return best


def steps_needed(
    method: Callable[[int], Complex], is_accurate: Callable[[Complex], bool], first: int
) -> int | None:
    """By bisection to 2%. None if 16 times the first count is not enough."""
    with np.errstate(all="ignore"):
        low, high = first // 2, first
        while not is_accurate(method(high)):
            low, high = high, 2 * high
            if high > 16 * first:
                return None
        while high > 1.02 * low + 1:
            middle = round(math.sqrt(low * high))
            low, high = (low, middle) if is_accurate(method(middle)) else (middle, high)
    return high


def speedup(work: str, ours: float, theirs: float) -> Row:
    scale, unit = (1e6, "µs") if theirs < 1e-2 else (1, "s")
    times = f"{ours * scale:.3g} {unit} against {theirs * scale:.3g} {unit}"
    return Row(work, f"{theirs / ours:.2f} times as fast ({times})")


def mean_speedup(work: str, races: Sequence[tuple[float, float]]) -> Row:
    """Each race has our seconds and theirs. The row has their geometric means, and the worst."""
    mean = speedup(work, *map(geometric_mean, zip(*races, strict=True)))
    worst = min(theirs / ours for ours, theirs in races)
    return Row(work, f"{mean.measured}, at worst {worst:.2f}")
