"""This checkout against the last release, to see whether a change has cost time."""

import json
import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import yaml

from benchmarks.commands import BIN, ROOT, install, run_command
from benchmarks.measure import Row, mean_speedup, neighbours, speedup
from benchmarks.problems import PAPER, PROBLEMS, SHOCK
from benchmarks.sweep import small_runs

COMMIT = "42de2c3"
INSTALLED = "GKDV_EARLIER_ENVIRONMENT"  # It may name an environment that already has that commit.
# The neighbours of a problem at small dispersion: a factor on eps, and an accuracy.
DEAR_NEIGHBOURS = ((0.9, 1e-4), (1, 1e-5), (1.1, 1e-6))
# An eps at which those problems are cheap, but are still solved by compiled steps.
CHEAP_EPS = 0.01
# An eps at which the shock is solved on two grids, whose steps are compiled apart.
TWO_GRID_EPS = 0.005


class Solved(NamedTuple):
    seconds: float
    megabytes: float


@contextmanager
def _earlier_programs() -> Iterator[Path]:
    if INSTALLED in os.environ:
        yield Path(os.environ[INSTALLED], "bin")
        return
    with tempfile.TemporaryDirectory() as name:
        yield install(Path(name), f"git+{ROOT.as_uri()}@{COMMIT}")


@contextmanager
def _workers(theirs: Path) -> Iterator[list[subprocess.Popen[str]]]:
    """Starts ours and the earlier release's, each of which solves what it is sent."""
    with ExitStack() as stack:
        commands = [
            [each / "python", "-P", ROOT / "benchmarks/worker.py"] for each in (BIN, theirs)
        ]
        pipe = subprocess.PIPE
        yield [
            stack.enter_context(subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True))
            for command in commands
        ]


def _solve(worker: subprocess.Popen[str], problem: dict[str, Any]) -> Solved:
    assert worker.stdin and worker.stdout
    print(json.dumps(problem), file=worker.stdin, flush=True)
    return Solved(*json.loads(worker.stdout.readline()))


def _race(
    workers: list[subprocess.Popen[str]], problem: dict[str, Any], rounds: int = 7
) -> tuple[float, float]:
    """Returns the best time of each. They take turns, so that a slow spell falls on both."""
    times = [[_solve(worker, problem).seconds for worker in workers] for _ in range(rounds)]
    ours, theirs = map(min, zip(*times, strict=True))
    return ours, theirs


def solver() -> Iterator[Row]:
    races = []
    with _earlier_programs() as theirs, _workers(theirs) as workers:
        for name, problem in PROBLEMS.items():
            races += (own := [_race(workers, each, rounds=4) for each in neighbours(problem)])
            yield mean_speedup(f"{name}, to {problem['accuracy']:g}", own)
    yield mean_speedup(f"all of these, against {COMMIT}", races)


def _small_dispersion(name: str, problem: dict[str, Any], eps: float) -> Iterator[Row]:
    """Each run has a process of its own, whose peak of memory is then that of the run."""
    solved = []
    with _earlier_programs() as programs:
        with _workers(programs) as workers:  # This fills the cache of compiled code.
            _race(workers, SHOCK | {"eps": TWO_GRID_EPS}, rounds=1)
        for factor, accuracy in DEAR_NEIGHBOURS:
            with _workers(programs) as workers:
                _race(workers, problem | {"eps": CHEAP_EPS, "accuracy": 1e-4}, rounds=1)
                neighbour = problem | {"eps": factor * eps, "accuracy": accuracy}
                ours, theirs = (_solve(worker, neighbour) for worker in workers)
            solved.append((ours, theirs))
            yield speedup(f"eps = {factor * eps:.3g} to {accuracy:g}", ours.seconds, theirs.seconds)
    seconds = [(ours.seconds, theirs.seconds) for ours, theirs in solved]
    yield mean_speedup(f"{name} near eps = {eps:.3g}, against {COMMIT}", seconds)
    shares = [ours.megabytes / theirs.megabytes for ours, theirs in solved]
    peaks = ", ".join(f"{a.megabytes:.0f} against {b.megabytes:.0f} MB" for a, b in solved)
    measured = f"{geometric_mean(shares):.2f} times as much ({peaks}), at worst {max(shares):.2f}"
    yield Row("its peak memory", measured)


def shock() -> Iterator[Row]:
    yield from _small_dispersion("Grava and Klein's shock", SHOCK, 1e-3)


def mild_shock() -> Iterator[Row]:
    yield from _small_dispersion("Grava and Klein's shock", SHOCK, 3e-3)


def fine_paper() -> Iterator[Row]:
    yield from _small_dispersion("the paper's problem at t = 0.7", PAPER | {"t_end": 0.7}, 1 / 640)


def steps() -> Iterator[Row]:
    with _earlier_programs() as theirs, _workers(theirs) as workers:
        for scheme in ("cn", "lawson-rk2", "etdrk4"):
            times = _race(workers, PAPER | {"scheme": scheme, "n": 1024, "tau": 2e-5})
            yield speedup(f"40,000 steps of {scheme}, n = 1024, against {COMMIT}", *times)


def start() -> Iterator[Row]:
    with _earlier_programs() as theirs, tempfile.TemporaryDirectory() as name:
        for code in ("import gkdv", "from gkdv import solve", "import gkdv.runs.job"):
            commands = [[each / "python", "-c", code] for each in (BIN, theirs)]
            times = [[run_command(each, Path(name)).seconds for each in commands] for _ in range(9)]
            yield speedup(f"`{code}` against {COMMIT}", *map(min, zip(*times, strict=True)))


def sweeps(runs: int = 200, planned: int = 1000) -> Iterator[Row]:
    """The first sweep of each release warms its caches, and is not timed."""
    with _earlier_programs() as theirs, tempfile.TemporaryDirectory() as name:
        folders = {BIN: Path(name, "ours"), theirs: Path(name, "theirs")}

        def seconds(count: int, *flags: str) -> Iterator[float]:
            for programs, folder in folders.items():
                config = small_runs(count) | {"results": f"results_{count}"}
                (folder / "sweep.yaml").write_text(yaml.safe_dump(config))
                command = [programs / "snakemake", "-c", "2", *flags, "--configfile", "sweep.yaml"]
                yield run_command(command, folder, programs).seconds

        for programs, folder in folders.items():
            run_command([programs / "gkdv", "init", folder], folder.parent, programs)
        list(seconds(4))
        yield speedup(f"a sweep of {runs:,} small runs, against {COMMIT}", *seconds(runs))
        yield speedup(f"a dry run of {planned:,}, against {COMMIT}", *seconds(planned, "-n"))


def cold_paper(rounds: int = 1) -> Iterator[Row]:
    with _earlier_programs() as theirs, tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name, "study"), {BIN: math.inf, theirs: math.inf}
        for programs in [*seconds] * rounds:
            run_command([programs / "gkdv", "init", folder], folder.parent, programs)
            usage = run_command([programs / "snakemake", "-c", "2"], folder, programs)
            seconds[programs] = min(seconds[programs], usage.seconds)
            shutil.rmtree(folder)  # The compiled code goes with it.
    yield speedup(f"the paper from cold on two cores, against {COMMIT}", *seconds.values())
