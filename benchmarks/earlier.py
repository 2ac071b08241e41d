"""This checkout against an earlier release, which is installed beside it."""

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

from benchmarks.commands import BIN, ROOT, install, run_command, snakemake
from benchmarks.measure import EPS, U0, K, Row, speedup
from benchmarks.sweep import small_runs

COMMIT = "15c9a6d"
INSTALLED = "GKDV_EARLIER_ENVIRONMENT"  # It may name an environment that already has that commit.
LONG_SECONDS = 0.1  # In a shorter run, setting up takes longer than the steps.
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
    ratios, of_long = [], []
    with _workers() as workers:
        for name, problem in PROBLEMS.items():
            ours, theirs = _race(workers, problem)
            ratios.append(theirs / ours)
            of_long += ratios[-1:] if theirs >= LONG_SECONDS else []
            yield speedup(f"{name}, to {problem['accuracy']:g}", ours, theirs)
    yield Row(f"the geometric mean of these, against {COMMIT}", f"{geometric_mean(ratios):.2f}")
    if of_long:
        which = f"that of the {len(of_long)} which take it {LONG_SECONDS} s or more"
        yield Row(which, f"{geometric_mean(of_long):.2f}")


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


def loop() -> Iterator[Row]:
    with _earlier_programs() as theirs, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in (20, 200, 2000):
            config = small_runs(count) | {"results": f"results_{count}"}
            (folder / "sweep.yaml").write_text(yaml.safe_dump(config))
            code = (
                f"import gkdv, numpy\nfor A in numpy.linspace(1, 3, {count}): gkdv.solve("
                f"**{config['problem']}, parameters={{'A': A}}, t_end=0.2, accuracy=1e-4)"
            )
            ours = snakemake(folder, "--configfile", "sweep.yaml").seconds
            own_loop = run_command([theirs / "python", "-c", code], folder, theirs).seconds
            if count > 20:  # The first only warms the caches.
                work = f"a sweep of {count:,} small runs, over a loop of {COMMIT}'s solve"
                yield Row(work, f"{ours / own_loop:.2f} ({ours:.1f} s against {own_loop:.1f} s)")
