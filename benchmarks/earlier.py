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

from benchmarks.commands import BIN, ROOT, install, run_command
from benchmarks.measure import Row, speedup
from benchmarks.problems import PAPER, PROBLEMS, SHOCK

COMMIT = "42de2c3"
INSTALLED = "GKDV_EARLIER_ENVIRONMENT"  # It may name an environment that already has that commit.


class Solved(NamedTuple):
    seconds: float
    megabytes: float
    n: int


@contextmanager
def _earlier_programs() -> Iterator[Path]:
    if INSTALLED in os.environ:
        yield Path(os.environ[INSTALLED], "bin")
        return
    with tempfile.TemporaryDirectory() as name:
        yield install(Path(name), f"git+{ROOT.as_uri()}@{COMMIT}")


@contextmanager
def _workers() -> Iterator[list[subprocess.Popen[str]]]:
    """Starts ours and the earlier release's, each of which solves what it is sent."""
    with _earlier_programs() as theirs, ExitStack() as stack:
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
    ratios = []
    with _workers() as workers:
        for name, problem in PROBLEMS.items():
            ours, theirs = _race(workers, problem)
            ratios.append(theirs / ours)
            yield speedup(f"{name}, to {problem['accuracy']:g}", ours, theirs)
    yield Row(f"the geometric mean of these, against {COMMIT}", f"{geometric_mean(ratios):.2f}")


def shock() -> Iterator[Row]:
    with _workers() as workers:
        _race(workers, SHOCK | {"eps": 0.01}, rounds=1)  # This compiles.
        ours, theirs = (_solve(worker, SHOCK | {"eps": 1e-3}) for worker in workers)
    yield speedup(f"Grava and Klein's shock, eps = 1e-3, against {COMMIT}", ours[0], theirs[0])
    yield Row("its peak memory", f"{ours.megabytes:.0f} MB against {theirs.megabytes:.0f} MB")
    yield Row("its largest n", f"{ours.n:,} against {theirs.n:,}")


def steps() -> Iterator[Row]:
    with _workers() as workers:
        for scheme in ("cn", "lawson-rk2", "etdrk4"):
            times = _race(workers, PAPER | {"scheme": scheme, "n": 1024, "tau": 2e-5})
            yield speedup(f"40,000 steps of {scheme}, n = 1024, against {COMMIT}", *times)


def start() -> Iterator[Row]:
    with _earlier_programs() as theirs, tempfile.TemporaryDirectory() as name:
        for code in ("import gkdv", "from gkdv import solve", "import gkdv.runs.job"):
            commands = [[each / "python", "-c", code] for each in (BIN, theirs)]
            times = [[run_command(each, Path(name)).seconds for each in commands] for _ in range(9)]
            yield speedup(f"`{code}` against {COMMIT}", *map(min, zip(*times, strict=True)))


def cold_paper(rounds: int = 2) -> Iterator[Row]:
    with _earlier_programs() as theirs, tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name, "study"), {BIN: math.inf, theirs: math.inf}
        for programs in [*seconds] * rounds:
            run_command([programs / "gkdv", "init", folder], folder.parent, programs)
            usage = run_command([programs / "snakemake", "-c", "2"], folder, programs)
            seconds[programs] = min(seconds[programs], usage.seconds)
            shutil.rmtree(folder)  # The compiled code goes with it.
    yield speedup(f"the paper from cold on two cores, against {COMMIT}", *seconds.values())
