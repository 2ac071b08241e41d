"""Problems from across the family, solved to an accuracy, against the time of their steps alone."""

import math
import resource
import time
from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any
from unittest import mock

import gkdv
from benchmarks.measure import EPS, U0, K, Row, neighbours
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper

KDV = "u_t + 6*u*u_x + eps^2*u_xxx = 0"
PAPER = {"u0": U0, "k": K, "eps": EPS, "t_end": 0.8}
SHOCK = {"equation": KDV, "u0": "-sech(x)^2", "domain": (-10, 10), "t_end": 0.4, "accuracy": 1e-4}


def _problem(equation: str, u0: str, half: float, t_end: float, accuracy: float) -> dict[str, Any]:
    problem = {"equation": equation, "u0": u0, "domain": (-half, half)}
    return problem | {"t_end": t_end, "accuracy": accuracy}


PROBLEMS: dict[str, dict[str, Any]] = {
    "the paper's problem": PAPER | {"accuracy": 1e-8},
    "the same at eps = 1/80": PAPER | {"eps": 1 / 80, "accuracy": 1e-6},
    "Grava and Klein's shock, eps = 0.01": SHOCK | {"eps": 0.01},
    "Zabusky and Kruskal's recurrence": _problem(
        "u_t + u*u_x + 0.022^2*u_xxx", "cos(pi*x)", 1, 30.4 / math.pi, 1e-7
    ),
    "two KdV solitons": _problem("u_t + 6*u*u_x + u_xxx", "6*sech(x)^2", 20, 1, 1e-10),
    "an mKdV shock": _problem("u_t + u^2*u_x + 0.02^2*u_xxx", "sin(x)", math.pi, 2, 1e-5),
    "Kuramoto-Sivashinsky": _problem(
        "u_t + u*u_x + u_xx + u_xxxx", "cos(x/16)*(1 + sin(x/16))", 16 * math.pi, 100, 1e-8
    ),
    "BBM": _problem("u_t + u_x + u*u_x - u_xxt", "2*exp(-(x/5)^2)", 100, 300, 1e-9),
    "KdV-Burgers": _problem("u_t + u*u_x + 1e-4*u_xxx - 0.002*u_xx", "sin(x)", math.pi, 4, 1e-8),
    "Kawahara": _problem("u_t + u*u_x + 1e-3*u_xxx - 1e-6*u_xxxxx", "cos(x)", math.pi, 6, 1e-6),
    "Gardner": _problem("u_t + 6*u*(1 - u)*u_x + 0.01*u_xxx", "0.8*sech(x)^2", 15, 5, 1e-6),
    "a Gardner bore": _problem("u_t + 6*u*(1 - u)*u_x + 1e-3*u_xxx", "0.8*sech(x)^2", 15, 5, 1e-7),
    "a quartic flux": _problem("u_t + u^3*u_x + 0.03^2*u_xxx", "sin(x)", math.pi, 1.5, 1e-9),
}


def _timed(problem: dict[str, Any]) -> tuple[float, float, int]:
    """Returns the seconds of one run, the share of them that its steps took, and its n."""
    take_steps, stepping = WindowStepper.take_steps, 0.0

    def timed_steps(*arguments: Any) -> Any:
        nonlocal stepping
        began = time.perf_counter()
        state = take_steps(*arguments)
        stepping += time.perf_counter() - began
        return state

    with mock.patch.object(WindowStepper, "take_steps", timed_steps):
        began = time.perf_counter()
        run = gkdv.solve(**problem, boundary="periodic")
        seconds = time.perf_counter() - began
    return seconds, stepping / seconds, run.attrs["n"]


def problems(rounds: int = 3) -> Iterator[Row]:
    for name, problem in PROBLEMS.items():
        best = [min(_timed(each) for _ in range(rounds)) for each in neighbours(problem)]
        seconds, shares, sizes = zip(*best, strict=True)
        times = f"{geometric_mean(seconds):.3g} s, at worst {max(seconds):.3g} s"
        measured = f"{times}, {geometric_mean(shares):.0%} of it in steps, n up to {max(sizes):,}"
        yield Row(f"{name}, to {problem['accuracy']:g}", measured)


def fine_shock() -> Iterator[Row]:
    gkdv.solve(**SHOCK, eps=0.005, boundary="periodic")  # This compiles.
    seconds, share, n = _timed(SHOCK | {"eps": 3e-4})
    measured = f"{seconds:.3g} s, {share:.0%} of it in steps, n = {n:,}"
    yield Row(f"Grava and Klein's shock, eps = 3e-4, to {SHOCK['accuracy']:g}", measured)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    yield Row("its peak memory", f"{megabytes:.0f} MB")
