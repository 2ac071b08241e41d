"""Whole commands, timed from outside as a user waits for them."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

import gkdv
from benchmarks.measure import (
    EPS,
    U0,
    K,
    Row,
    compiled_stepper,
    evaluations_in,
    initial_state,
    speedup,
)
from benchmarks.plain_numpy import Solver
from gkdv.pipeline.config import load
from gkdv.pipeline.planning.plan import Plan

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def _command(arguments: list[Any], folder: Path, programs: Path = BIN) -> Usage:
    environment = {
        **os.environ,
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(folder / "src"),
        "GKDV_CACHE_DIR": str(folder / "cache"),
    }
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    # A small go-between, since a child's peak memory starts from that of its parent.
    meter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", meter, *arguments],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(done.stderr[-2000:])
    return Usage(seconds, int(done.stdout.split()[-1]) / 1024, done.stdout + done.stderr)


def _snakemake(folder: Path, *arguments: str) -> Usage:
    return _command([BIN / "snakemake", "-s", ROOT / "Snakefile", "-c", "2", *arguments], folder)


def _check_plain_schemes() -> None:
    for scheme in ("cn", "lawson-rk2"):
        evaluations_in(ours := compiled_stepper(scheme, 64, 0.01), 10)
        plain = Solver(k=K, eps=EPS, n=64, tau=0.01).run(scheme, initial_state(64), 10)
        np.testing.assert_allclose(plain, ours.state, rtol=0, atol=1e-12)


def _plain_paper() -> float:
    _check_plain_schemes()
    config = load([ROOT / "config" / "config.yaml"], {}, ROOT)
    kinds = Plan(config).by_kind(config.studies)
    # A script of one's own would not check its references.
    specs: list[Any] = [spec for kind, own in kinds.items() if kind != "control" for spec in own]
    start = time.perf_counter()
    for spec in specs:
        gamma0 = spec.fixed_point.gamma0 if spec.fixed_point else 0
        solver = Solver(
            k=spec.model.degree, eps=spec.model.eps, n=spec.n, tau=spec.tau, gamma0=gamma0
        )
        solver.run(spec.given_scheme.name, spec.u0.state(spec.n), spec.steps)
    return time.perf_counter() - start


def _within(work: str, seconds: float, limit: float) -> Row:
    return Row(work, f"{seconds:.1f} s", f"{limit:g} s", seconds <= limit)


def paper() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A copy has no compiled code yet, and one of its figures can be edited.
        package = folder / "src" / "gkdv"
        shutil.copytree(gkdv.__path__[0], package, ignore=shutil.ignore_patterns("__pycache__"))
        cold, idle = _snakemake(folder), _snakemake(folder)
        module = package / "studies/paper/temporal.py"
        module.write_text(module.read_text().replace(r'r"$\tau$"', r'r"time step $\tau$"'))
        redraw = _snakemake(folder)
    if "Nothing to be done" not in idle.output or "draw_temporal" not in redraw.output:
        raise RuntimeError("the reruns did not do the work that they are timed for")
    yield _within("a run with nothing to do", idle.seconds, 4)
    yield _within("redraw after editing one figure", redraw.seconds, 10)
    work = "the paper on two cores, with compiling and figures, against its runs in plain NumPy"
    yield speedup(work, cold.seconds, _plain_paper(), target=3)


def _install(environment: Path, *package: str) -> Path:
    """Into an environment of its own, as a user would. Returns the folder of its programs."""
    venv.create(environment, with_pip=True, symlinks=True)
    programs = environment / "bin"
    pip = [programs / "pip", "install", "-c", ROOT / "constraints.txt", *package]
    _command(pip, environment, programs)
    return programs


def installed(*arguments: str, rounds: int = 2) -> Iterator[Row]:
    """The last commit, both ways. The arguments go to Snakemake."""
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        clone, study = top / "clone", top / "study"
        _command(["git", "clone", ROOT, clone], top)
        programs = {
            study: _install(top / "installed", f"git+{clone.as_uri()}"),
            clone: _install(top / "editable", "-e", str(clone)),
        }
        _command([programs[study] / "gkdv", "init", study], top)
        seconds: dict[Path, list[float]] = {study: [], clone: []}
        names = {}
        for folder in [study, clone] * rounds:
            for made in ("results", ".snakemake", "cache"):
                shutil.rmtree(folder / made, ignore_errors=True)
            command = [programs[folder] / "snakemake", "-c", "2", *arguments]
            seconds[folder].append(_command(command, folder, programs[folder]).seconds)
            names[folder] = {file.name for file in folder.glob("results/**/runs/*.nc")}
    if not names[clone] or names[study] != names[clone]:
        raise RuntimeError("the runs have other names installed than in the clone")
    ours, theirs = min(seconds[study]), min(seconds[clone])
    measured = f"{ours / theirs:.2f} times as long ({ours:.1f} s against {theirs:.1f} s)"
    work = "the paper from cold, installed from a git URL against in a clone"
    yield Row(work, measured, "1.2 times", ours <= 1.2 * theirs)


def dry_run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for values in (5, 72, 143):
            eps = [f"1/{10 * (i + 1)}" for i in range(values)]
            sweep = {"temporal": {"eps": eps}, "spatial": {"eps": eps}, "long_time": {"eps": eps}}
            (folder / "sweep.yaml").write_text(yaml.safe_dump(sweep))
            usage = _snakemake(folder, "-n", "--configfile", "sweep.yaml")
            runs = sum(map(int, dict(re.findall(r"(?m)^(run_\w+) +(\d+)$", usage.output)).values()))
            measured = f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB"
            verdict = ("15 s", usage.seconds <= 15) if values == 72 else ()
            yield Row(f"dry run of {runs:,} runs", measured, *verdict)


def state_dict() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder, peaks = Path(name), []
        problem = ["--u0", U0, "--k", "5", "--eps", "1/10", "--n", "128", "--t-end", "0.1"]
        for index, tau in enumerate(("1e-5", "1e-5", "1e-7")):  # The first run compiles.
            command = [BIN / "gkdv", "run", *problem, "--tau", tau, "-o", f"{index}.nc"]
            peaks.append(_command(command, folder).megabytes)
    yield Row("peak memory of 10^4 and of 10^6 steps", f"{peaks[1]:.0f} MB, {peaks[2]:.0f} MB")
