"""Runs to an accuracy, estimate included, against Dedalus at the best n and step found by search.

Dedalus runs in a process of its own, with the Python that GKDV_DEDALUS_PYTHON names, or else with
this one. Only its steps are timed, whereas gkdv is timed from the text of the equation on.
"""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gkdv
from benchmarks.measure import EPS, U0, K, Row, speedup
from gkdv.numerics.adaptive import sizes
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

ACCURACY, TRUTH_ACCURACY = 1e-6, 1e-10
# Dedalus's schemes of the highest order, with and without a history. SBDF4 starts at a lower one.
SCHEMES = ("RK443", "SBDF4")
# The search tries up to this many n, from the least that could hold the solution to the accuracy.
TRIED_SIZES = 3
FIRST_STEPS, MAX_TRIALS, MAX_SECONDS = 500, 8, 150.0
# The search for the steps ends when the error is this close below the accuracy.
CLOSE_ENOUGH = 0.9
ROUNDS, OWN_RUNS_PER_ROUND = 3, 5


class Race(NamedTuple):
    ours: dict[str, Any]
    equation: str  # In the language of Dedalus, which takes the left side implicitly.
    u0: str
    is_forced: bool = False


RACES = {
    "flow over a bump": Race(
        {
            "equation": "u_t + 0.2*u_x - 6*u*u_x - u_xxx = (0.3*exp(-x^2/4))_x",
            **{"u0": "0", "domain": (-60, 60), "t_end": 8},
        },
        "dt(u) + 0.2*dx(u) - dx(dx(dx(u))) = 3*dx(u*u) + force",
        "0 * x",
        is_forced=True,
    ),
    "Camassa-Holm": Race(
        {
            "equation": "u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx",
            **{"u0": "0.5 + exp(-x^2/16)", "domain": (-30, 30), "t_end": 8},
        },
        "dt(u) - dx(dx(dt(u))) = dx(u*dx(dx(u)) + 0.5*dx(u)**2 - 1.5*u**2)",
        "0.5 + np.exp(-x**2 / 16)",
    ),
    "the paper's problem": Race(
        {"u0": U0, "k": K, "eps": EPS, "domain": (-math.pi, math.pi), "t_end": 0.8},
        f"dt(u) + {EPS**2}*dx(dx(dx(u))) = -dx(u**{K})/{K}",
        "1.1 * np.sin(x + np.pi)",
    ),
}


class Trial(NamedTuple):
    seconds: float
    error: float  # Over what the accuracy allows.
    scheme: str
    n: int
    steps: int


Solve = Callable[[str, int, int], Trial]


def _states(race: Race, accuracy: float) -> Complex:
    run = gkdv.solve(**race.ours, accuracy=accuracy, save_times=[0, race.ours["t_end"]])
    return (run["u_hat_real"] + 1j * run["u_hat_imag"]).values


def _fewest_steps(solve: Solve, scheme: str, n: int, steps: int, limit: float) -> Trial | None:
    """Follows the error's power law. Returns None once the steps would take more seconds."""
    passed, last, order = [], None, 3.0
    for _ in range(MAX_TRIALS):
        trial = solve(scheme, n, steps)
        if trial.error <= 1:
            passed.append(trial)
        if last and trial.error < math.inf and last.error < 0.1 / ACCURACY and steps != last.steps:
            order = math.log(last.error / trial.error) / math.log(steps / last.steps)
        if CLOSE_ENOUGH < trial.error <= 1 or not order > 0.5:  # Then n is what limits it.
            break
        factor = (2 * trial.error / (1 + CLOSE_ENOUGH)) ** (1 / order)
        last, factor = trial, factor if factor < 4 else 4
        if factor * trial.seconds > limit:
            break
        steps = math.ceil(factor * steps)
    return min(passed, key=lambda trial: trial.steps, default=None)


def _best(solve: Solve, n: int) -> Trial:
    best = None
    for scheme in SCHEMES:
        size = n
        for _ in range(TRIED_SIZES):
            start, limit = (best.steps, 1.5 * best.seconds) if best else (FIRST_STEPS, MAX_SECONDS)
            found = _fewest_steps(solve, scheme, size, start, limit)
            best = min(filter(None, [best, found]), default=None)
            if best and best is not found:  # A larger n would then only cost more.
                break
            size = sizes.n_above(size + 1)
    if best is None:
        raise RuntimeError("Dedalus did not reach the accuracy")
    return best


def _row(name: str, race: Race, ask: Callable[[dict[str, Any]], dict[str, Any]]) -> Row:
    truth = _states(race, TRUTH_ACCURACY)
    allowed = ACCURACY * sizes.norm(truth[-1 if race.is_forced else 0, 1:])

    def error(state: Complex) -> float:
        found = float(space.norm(space.difference(state, truth[-1]), 1, 0)) / allowed
        return found if found < math.inf else math.inf

    def solve(scheme: str, n: int, steps: int) -> Trial:
        problem = {key: race.ours[key] for key in ("domain", "t_end")}
        problem |= {"equation": race.equation, "u0": race.u0}
        answer = ask(problem | {"scheme": scheme, "n": n, "steps": steps})
        with np.errstate(all="ignore"):
            missed = error(space.interpolate(np.array(answer["values"])))
        return Trial(answer["seconds"], missed, scheme, n, steps)

    best = _best(solve, sizes.n_for(sizes.tails(np.abs(truth[-1])), allowed))
    ours, theirs = math.inf, best.seconds
    for _ in range(ROUNDS):  # They take turns, so that a slow spell falls on both alike.
        theirs = min(theirs, solve(*best[2:]).seconds)
        for _ in range(OWN_RUNS_PER_ROUND):
            start = time.process_time()
            state = _states(race, ACCURACY)[-1]
            ours = min(ours, time.process_time() - start)
    if error(state) > 1:
        raise RuntimeError(f"gkdv missed the accuracy on {name}")
    work = f"{name} to 1e-6, against {best.steps} steps of Dedalus's {best.scheme} at n = {best.n}"
    return speedup(work, ours, theirs)


def dedalus() -> Iterator[Row]:
    python = os.environ.get("GKDV_DEDALUS_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import dedalus"], capture_output=True).returncode:
        yield Row("dedalus", "needs Dedalus: set GKDV_DEDALUS_PYTHON to a Python that has it")
        return
    with subprocess.Popen(
        [python, Path(__file__).with_name("dedalus_worker.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, "OMP_NUM_THREADS": "1"},
    ) as worker:

        def ask(request: dict[str, Any]) -> dict[str, Any]:
            assert worker.stdin and worker.stdout
            print(json.dumps(request), file=worker.stdin, flush=True)
            return json.loads(worker.stdout.readline())

        for name, race in RACES.items():
            yield _row(name, race, ask)
