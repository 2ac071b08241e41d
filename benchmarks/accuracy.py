"""Runs to an accuracy, estimate included, against the best fixed n and tau found by search."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gkdv
from benchmarks.measure import (
    EPS,
    NEIGHBOURS,
    U0,
    K,
    Row,
    initial_state,
    mean_speedup,
    steps_needed,
    unit_seconds,
)
from benchmarks.plain_numpy import Solver
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex
from gkdv.runs.specs import cost

T_END = 0.8
ACCURACIES = [1e-8 * looser for _, looser in NEIGHBOURS]
ROUNDS = 15  # With few, a short run can fall in the machine's slow spells every time.
PAPER: dict[str, Any] = {"u0": U0, "k": K, "eps": EPS, "t_end": T_END}
SOLITON: dict[str, Any] = {
    "u0": "3*sech(x/2)^2",
    "k": 2,
    "eps": 1,
    "domain": (-40, 40),
    "t_end": 10,
}
Method = Callable[[int], Complex]  # From a number of steps to the last state.


def _solved(problem: dict[str, Any], **settings: Any) -> Complex:
    with warnings.catch_warnings(action="ignore"):
        try:
            run = gkdv.solve(**problem, **settings)
        except gkdv.RunFailed:
            return np.full(2, np.nan, complex)
    return (run["u_hat_real"] + 1j * run["u_hat_imag"]).values[-1]


def _fixed(problem: dict[str, Any], n: int, steps: int) -> Complex:
    return _solved(problem, scheme="etdrk5", n=n, tau=problem["t_end"] / steps)


def _rkstiff(kind: Any, n: int, steps: int) -> Complex:
    plain, state = Solver(k=K, eps=EPS, n=n, tau=T_END / steps), initial_state(n)
    solver = kind(plain.linear, plain.nonlinear)
    for _ in range(steps):
        state = solver.step(state, T_END / steps)
    return state


def _rkstiff_adaptive(kind: Any, n: int, count: int) -> Complex:
    """With its tolerance as a falling function of `count`, so that one search serves both kinds."""
    from rkstiff.solveras import SolverConfig

    plain = Solver(k=K, eps=EPS, n=n, tau=1.0)
    solver = kind(plain.linear, plain.nonlinear, config=SolverConfig(epsilon=(100 / count) ** 4))
    return solver.evolve(initial_state(n), 0.0, T_END, store_data=False)


def _test_of(problem: dict[str, Any], truth: Complex, accuracy: float) -> Callable[[Complex], bool]:
    allowed = accuracy * space.norm(np.append(0, _solved(problem | {"t_end": 0})[1:]), 1, 0)
    return lambda state: bool(space.norm(space.difference(state, truth), 1, 0) <= allowed)


def _race(
    ours: Callable[[], Complex], rivals: dict[str, Callable[[], Complex]], rounds: int = ROUNDS
) -> dict[str, float]:
    def once(call: Callable[[], Complex]) -> int:
        call()
        return 1

    entries = {"ours": ours, **rivals}
    times = unit_seconds(*(partial(once, call) for call in entries.values()), rounds=rounds)
    return dict(zip(entries, times, strict=True))


def _tuned(
    methods: dict[str, Method], is_accurate: Callable[[Complex], bool], first: int
) -> dict[str, Callable[[], Complex]]:
    """Those that can be accurate enough, each with the fewest steps that are."""
    found = {name: steps_needed(method, is_accurate, first) for name, method in methods.items()}
    return {f"{name}, {k} steps": partial(methods[name], k) for name, k in found.items() if k}


def _against_rivals(accuracy: float, truth: Complex) -> Iterator[tuple[float, float]]:
    """Yields our seconds and those of the best of each kind of rival."""
    from rkstiff.etd4 import ETD4
    from rkstiff.etd5 import ETD5
    from rkstiff.etd35 import ETD35
    from rkstiff.if4 import IF4

    is_accurate = _test_of(PAPER, truth, accuracy)
    ours = partial(_solved, PAPER, accuracy=accuracy)
    if not is_accurate(ours()):
        raise RuntimeError("the run missed its accuracy")
    own = _tuned({"etdrk5, n = 1280": partial(_fixed, PAPER, 1280)}, is_accurate, 2000)
    peers = {f"ETD5, n = {n}": partial(_rkstiff, ETD5, n) for n in (1024, 1152, 1280)}
    peers |= {f"{kind.__name__}, n = 1152": partial(_rkstiff, kind, 1152) for kind in (ETD4, IF4)}
    fixed, adaptive = _tuned(dict(peers), is_accurate, 2000), {}
    for n in (1152, 1280):
        method = partial(_rkstiff_adaptive, ETD35, n)
        if count := steps_needed(method, is_accurate, 2000):
            adaptive[f"ETD35, n = {n}, tolerance {(100 / count) ** 4:.1e}"] = partial(method, count)
    heats = _race(ours, own | fixed | adaptive, rounds=3)
    for rivals in (own, fixed, adaptive):
        best = min(rivals, key=heats.__getitem__)
        seconds = _race(ours, {best: rivals[best]})
        yield seconds["ours"], seconds[best]


def accuracy() -> Iterator[Row]:
    truth = _fixed(PAPER, 2048, 20_000)
    races = zip(*(_against_rivals(each, truth) for each in ACCURACIES), strict=True)
    rivals = ("etdrk5", "rkstiff's best fixed step", "rkstiff's adaptive ETD35")
    for rival, own in zip(rivals, races, strict=True):
        yield mean_speedup(f"accuracy 1e-8 at t = 0.8 against {rival}", own)


def easy() -> Iterator[Row]:
    cost.COMPILE_ABOVE_SECONDS = 0  # The fixed runs are compiled too, however short.
    truth = _solved(
        SOLITON | {"u0": "3*sech((mod(x + 30, 80) - 40)/2)^2", "t_end": 0}, accuracy=1e-12
    )
    methods = {f"etdrk5, n = {n}": partial(_fixed, SOLITON, n) for n in (160, 180, 192, 216, 256)}
    races = []
    for each in ACCURACIES:
        is_accurate, ours = _test_of(SOLITON, truth, each), partial(_solved, SOLITON, accuracy=each)
        if not is_accurate(ours()):
            raise RuntimeError("the run missed its accuracy")
        seconds = _race(ours, _tuned(dict(methods), is_accurate, 100))
        races.append((seconds.pop("ours"), min(seconds.values())))
    yield mean_speedup("a soliton to 1e-8 against etdrk5 at its best n and step", races)
