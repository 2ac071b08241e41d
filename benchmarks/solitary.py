"""The time to find a solitary wave, and to plan a sweep over many speeds without finding any."""

import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

from benchmarks.measure import Row
from gkdv.installation import BASE_CONFIG, PROJECT
from gkdv.numerics.solitary import search
from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs.specs.request import GivenProblem

KDV, FRACTIONAL = "u_t + u*u_x + u_xxx = 0", "u_t + u*u_x - |D|^0.8 u_x = 0"
WHITHAM = {"equation": "u_t + 1.5*u*u_x + K(u_x) = 0", "operators": {"K": "sqrt(tanh(xi)/xi)"}}
WAVES: dict[str, tuple[float, dict[str, Any]]] = {
    "KdV": (1, {"equation": KDV}),
    "Whitham": (1.1, WHITHAM),
    "Gardner's table top": (0.9999, {"equation": "u_t + 6*u*(1 - u)*u_x + u_xxx = 0"}),
    "fractional KdV": (1, {"equation": FRACTIONAL}),
    "fractional KdV on the line": (1, {"equation": FRACTIONAL, "boundary": "open"}),
}
SPEEDS = 1000


def _planning_seconds(u0: str) -> float:
    sweep = {"over": {"c": {"from": 1, "to": 2, "count": SPEEDS}}, "times": [1]}
    problem = {"equation": KDV, "u0": u0, "domain": [-50, 50]}
    began = time.process_time()
    given = {"studies": ["sweep"], "problem": problem, "sweep": sweep}
    Plan(config.load([PROJECT / BASE_CONFIG], given, PROJECT)).check(["sweep"])
    return time.process_time() - began


def solitary() -> Iterator[Row]:
    for name, (speed, problem) in WAVES.items():
        began = time.process_time()
        posed = GivenProblem(u0=f"solitary_wave({speed}, x)", domain=(-100, 100), **problem)
        posed.problem().u0.sample(1024)
        yield Row(f"finding the solitary wave of {name}", f"{time.process_time() - began:.2f} s")
    formula = _planning_seconds("3*c*sech(sqrt(c)*x/2)^2")
    with mock.patch.object(search, "find", wraps=search.find) as find:
        waves = _planning_seconds("solitary_wave(c, x)")
    yield Row(
        f"planning a sweep of {SPEEDS:,} speeds, with solitary_wave against its formula",
        f"{waves / formula:.2f} ({waves:.1f} s against {formula:.1f} s), "
        f"{find.call_count} waves found",
    )
