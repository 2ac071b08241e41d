"""Whole commands, timed from outside as a user waits for them."""

import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import gkdv
from benchmarks.commands import BIN, ROOT, install, run_command, snakemake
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
from benchmarks.sweep import small_runs
from gkdv.pipeline.config import load
from gkdv.pipeline.planning.plan import Plan

WIDTHS = 10  # A large sweep needs a second parameter, since each may have only 2,000 values.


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


def paper() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A copy has no compiled code yet, and one of its figures can be edited.
        package = folder / "src" / "gkdv"
        shutil.copytree(gkdv.__path__[0], package, ignore=shutil.ignore_patterns("__pycache__"))
        cold, idle = snakemake(folder), snakemake(folder)
        module = package / "studies/paper/temporal.py"
        module.write_text(module.read_text().replace(r'r"$\tau$"', r'r"time step $\tau$"'))
        redraw = snakemake(folder)
    if "Nothing to be done" not in idle.output or "draw_temporal" not in redraw.output:
        raise RuntimeError("the reruns did not do the work that they are timed for")
    yield Row("a run with nothing to do", f"{idle.seconds:.1f} s")
    yield Row("redraw after editing one figure", f"{redraw.seconds:.1f} s")
    work = "the paper on two cores, with compiling and figures, against its runs in plain NumPy"
    yield speedup(work, cold.seconds, _plain_paper())


def installed(*arguments: str, rounds: int = 2) -> Iterator[Row]:
    """The last commit, both ways. The arguments go to Snakemake."""
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        clone, study = top / "clone", top / "study"
        run_command(["git", "clone", ROOT, clone], top)
        programs = {
            study: install(top / "installed", f"git+{clone.as_uri()}"),
            clone: install(top / "editable", "-e", str(clone)),
        }
        run_command([programs[study] / "gkdv", "init", study], top)
        seconds: dict[Path, list[float]] = {study: [], clone: []}
        names = {}
        for folder in [study, clone] * rounds:
            for made in ("results", ".snakemake", "cache"):
                shutil.rmtree(folder / made, ignore_errors=True)
            command = [programs[folder] / "snakemake", "-c", "2", *arguments]
            seconds[folder].append(run_command(command, folder, programs[folder]).seconds)
            names[folder] = {file.name for file in folder.glob("results/**/runs/*.nc")}
    if not names[clone] or names[study] != names[clone]:
        raise RuntimeError("the runs have other names installed than in the clone")
    ours, theirs = min(seconds[study]), min(seconds[clone])
    measured = f"{ours / theirs:.2f} times as long ({ours:.1f} s against {theirs:.1f} s)"
    work = "the paper from cold, installed from a git URL against in a clone"
    yield Row(work, measured)


def dry_run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), []
        for count in (2000, 20_000):
            config = small_runs(count // WIDTHS)
            config["problem"]["u0"] = "A*sech(x/w)^2"
            config["sweep"]["over"]["w"] = {"from": 0.8, "to": 1, "count": WIDTHS}
            (folder / "sweep.yaml").write_text(yaml.safe_dump(config))
            usage = snakemake(folder, "-n", "--configfile", "sweep.yaml")
            if not re.search(rf"(?m)^run_sweep +{count}$", usage.output):
                raise RuntimeError("the dry run did not plan the runs that it is timed for")
            seconds.append(usage.seconds)
            measured = f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB"
            yield Row(f"dry run of a sweep of {count:,} points", measured)
    yield Row("the second over the first", f"{seconds[1] / seconds[0]:.1f}")


def memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder, peaks = Path(name), []
        problem = ["--u0", U0, "--k", "5", "--eps", "1/10", "--n", "128", "--t-end", "0.1"]
        for index, tau in enumerate(("1e-5", "1e-5", "1e-7")):  # The first run compiles.
            command = [BIN / "gkdv", "run", *problem, "--tau", tau, "-o", f"{index}.nc"]
            peaks.append(run_command(command, folder).megabytes)
    yield Row("peak memory of 10^4 and of 10^6 steps", f"{peaks[1]:.0f} MB, {peaks[2]:.0f} MB")
