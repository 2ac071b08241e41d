"""A run on the whole line, beside a periodic one on the shortest period that is as accurate."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import gkdv
from benchmarks.measure import Row

KDV = "u_t + u*u_x + u_xxx = 0"
ACCURACY = 1e-5
LONGER = 1.3  # Each period that is tried is this many times the last.
LONGEST = 5e4  # No wave that matters travels this far, so a difference then has another cause.


class Measured(NamedTuple):
    u: np.ndarray  # On the domain, at the end.
    allowed: float
    length: float
    seconds: float
    megabytes: float


def _solved(x: np.ndarray, problem: dict[str, Any]) -> Measured:
    began = time.process_time()
    run = gkdv.solve(equation=KDV, **problem)
    seconds = time.process_time() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    allowed = ACCURACY * run.attrs.get("accuracy_scale", np.nan)
    length = np.ptp(run.attrs.get("period", problem["domain"]))
    return Measured(np.asarray(gkdv.evaluate(run, x))[-1], allowed, length, seconds, megabytes)


def _measured(x: np.ndarray, **problem: Any) -> Measured:
    """Solves in a process of its own, whose peak of memory is then that of this run."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(_solved, (x, {"accuracy": ACCURACY, **problem}))


def _race(
    name: str, u0: str, closed: Callable[[float], str], domain: tuple[float, float], t_end: float
) -> Iterator[Row]:
    """`closed` gives a periodic u0 for a left end. The period grows leftward, as radiation goes."""
    x, length = np.linspace(*domain, 1000), 3 * np.ptp(domain)
    for boundary, text in (("open", u0), ("periodic", closed(domain[1] - length))):
        ends = (domain[1] - length, domain[1])  # This compiles what the timed runs need.
        gkdv.solve(equation=KDV, u0=text, domain=ends, t_end=t_end, boundary=boundary)
    for t in (t_end, 10 * t_end):
        ours = _measured(x, u0=u0, domain=domain, t_end=t, boundary="open")
        while True:
            # Beyond the domain it holds the solitons, which are no faster than 1.
            ends = (right := max(domain[1], t + 30)) - length, right
            theirs = _measured(x, u0=closed(ends[0]), domain=ends, t_end=t, boundary="periodic")
            if np.sqrt(np.mean((theirs.u - ours.u) ** 2)) <= ours.allowed:
                break
            if (length := LONGER * length) > LONGEST:
                raise RuntimeError(f"no period agrees with the line for {name}")
        line, period = (
            f"{each.seconds:.2f} s and {each.megabytes:.0f} MB on a period of {each.length:.0f}"
            for each in (ours, theirs)
        )
        yield Row(
            f"{name} to t = {t:g}, on the line against periodic, both to {ACCURACY:g}",
            f"{ours.seconds / theirs.seconds:.2f} times the time ({line} against {period})",
        )
        length *= 4  # The waves that matter are slower at later times, so 10 could be too many.


def open_step() -> Iterator[Row]:
    """The periodic run returns by a gentle rise, which sheds no radiation of its own."""
    step = "(1 - tanh(x))/2"
    yield from _race(
        "a step", step, lambda left: f"(erf((x - {left + 60})/10) - tanh(x))/2", (-60, 40), 10
    )


def open_pulse() -> Iterator[Row]:
    trough = "-sech(x)^2"
    yield from _race("a trough that radiates", trough, lambda _: trough, (-30, 30), 10)
