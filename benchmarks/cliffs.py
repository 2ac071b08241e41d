"""Whether any shock costs more than a harder one. It counts work, so the machine may be busy."""

import math
from collections.abc import Callable, Iterator
from itertools import permutations, product
from typing import Any, NamedTuple

from benchmarks.measure import Row
from benchmarks.problems import KDV, PAPER
from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request

ACCURACIES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
TROUGH = {"equation": KDV, "u0": "-sech(x)^2", "t_end": 0.4}
FAMILIES: dict[str, dict[str, Any]] = {
    "trough on [-10, 10)": TROUGH | {"domain": (-10, 10)},
    "trough on [-5 pi, 5 pi)": TROUGH | {"domain": (-5 * math.pi, 5 * math.pi)},
    "hump": {"equation": KDV, "u0": "exp(-x^2)", "domain": (-6, 6), "t_end": 0.4},
    "KdV sine": {"u0": "sin(x)", "k": 2, "t_end": 1.6},
    "mKdV sine": {"u0": "sin(x)", "k": 3, "t_end": 1.5},
    "the paper's": {"u0": PAPER["u0"], "k": PAPER["k"], "t_end": 0.7},
}


class Shock(NamedTuple):
    family: str
    eps: float
    accuracy: float

    def __str__(self) -> str:
        return f"{self.family}, eps = {self.eps:g} to {self.accuracy:g}"


class Cost(NamedTuple):
    evaluations: float
    points: float  # The evaluations, each weighted by the size of its grid.


def _cost(shock: Shock) -> Cost:
    problem = FAMILIES[shock.family] | {"eps": shock.eps, "accuracy": shock.accuracy}
    solver = execute_accurately.start(parse_request(**problem, boundary="periodic"))
    solver.run()
    if not solver.result or not solver.result.snapshots[-1].estimate.error <= shock.accuracy:
        raise RuntimeError(f"the accuracy was refused for the {shock}")
    return Cost(solver.stepper.evaluations, solver.stepper.work)


_HARDER: dict[str, Callable[[Shock, Shock], bool]] = {
    "a tighter accuracy": lambda a, b: a.eps == b.eps and b.accuracy < a.accuracy,
    "a smaller eps": lambda a, b: a.accuracy == b.accuracy and b.eps < a.eps,
}


def _worst(costs: dict[Shock, Cost]) -> Iterator[Row]:
    pairs = [(a, b) for a, b in permutations(costs, 2) if a.family == b.family]
    for (harder, is_harder), (at, unit) in product(_HARDER.items(), enumerate(Cost._fields)):
        ratios = [(costs[a][at] / costs[b][at], a) for a, b in pairs if is_harder(a, b)]
        ratio, shock = max(ratios)
        work = f"{unit} over those at {harder}, the worst of {len(costs)} shocks"
        yield Row(work, f"{ratio:.2f} ({shock})")


def cliffs() -> Iterator[Row]:
    eps = {
        "trough on [-10, 10)": (0.02, 0.016, 0.0125, 0.01),
        "trough on [-5 pi, 5 pi)": (0.04, 0.032, 0.025),
        "hump": (0.04, 0.032, 0.025, 0.02),
        "KdV sine": (0.016, 0.0125, 0.01, 0.008),
        "mKdV sine": (0.02, 0.016, 0.0125),
        "the paper's": (0.0125, 0.01, 0.008),
    }
    shocks = [Shock(name, *each) for name in eps for each in product(eps[name], ACCURACIES)]
    yield from _worst({shock: _cost(shock) for shock in shocks})


def dear_cliffs() -> Iterator[Row]:
    """At smaller eps the steps are nearer to the limit of stability, and errors grow more."""
    wide = "trough on [-5 pi, 5 pi)"
    shocks = [Shock("trough on [-10, 10)", 0.003, accuracy) for accuracy in (1e-2, 1e-3, 1e-4)]
    shocks += [Shock(wide, *each) for each in product((0.005, 0.004), (1e-4, 1e-5, 1e-6))]
    costs = {shock: _cost(shock) for shock in [*shocks, Shock(wide, 0.002, 1e-4)]}
    for shock, cost in costs.items():
        yield Row(str(shock), f"{cost.evaluations:,} evaluations, {cost.points:.3g} points")
    yield from _worst(costs)
