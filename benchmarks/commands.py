"""Runs a command or installs a package as a user would, and measures that from outside."""

import os
import subprocess
import sys
import time
import venv
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run_command(arguments: list[Any], folder: Path, programs: Path = BIN) -> Usage:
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


def snakemake(folder: Path, *arguments: str) -> Usage:
    return run_command([BIN / "snakemake", "-s", ROOT / "Snakefile", "-c", "2", *arguments], folder)


def install(environment: Path, *package: str) -> Path:
    """Into an environment of its own, as a user would. Returns the folder of its programs."""
    venv.create(environment, with_pip=True, symlinks=True)
    programs = environment / "bin"
    pip = [programs / "pip", "install", "-c", ROOT / "constraints.txt", *package]
    run_command(pip, environment, programs)
    return programs
