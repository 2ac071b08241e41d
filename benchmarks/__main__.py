"""Runs each benchmark in a process of its own, under a time limit, and prints one table."""

import importlib
import json
import os
import signal
import subprocess
import sys

import click
from tabulate import tabulate

from benchmarks.measure import Row

MODULES = {
    "cn_step": "kernels",
    "evaluation": "kernels",
    "schemes": "kernels",
    "gardner": "kernels",
    "scaling": "kernels",
    "problems": "problems",
    "fine_shock": "problems",
    "solitary": "solitary",
    "cliffs": "cliffs",
    "dear_cliffs": "cliffs",
    "accuracy": "accuracy",
    "easy": "accuracy",
    "open_step": "whole_line",
    "open_pulse": "whole_line",
    "rkstiff": "peers",
    "exponax": "peers",
    "dedalus": "dedalus_race",
    "paper": "pipeline",
    "installed": "pipeline",
    "dry_run": "pipeline",
    "memory": "pipeline",
    "sweep": "sweep",
    "loop": "sweep",
    "solver": "earlier",
    "shock": "earlier",
    "mild_shock": "earlier",
    "fine_paper": "earlier",
    "steps": "earlier",
    "start": "earlier",
    "sweeps": "earlier",
    "cold_paper": "earlier",
}
PEER_SECONDS, OWN_SECONDS = 300, 3600


def _rows(name: str) -> list[Row]:
    limit = PEER_SECONDS if MODULES[name] == "peers" else OWN_SECONDS
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks", "--in-process", name],
        stdout=subprocess.PIPE,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            return [Row(name, f"stopped after {limit} s")]
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    if process.returncode:
        raise click.ClickException(f"{name} failed")
    return [Row(*row) for row in json.loads(output)]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(MODULES)))
@click.option("--in-process", is_flag=True, hidden=True)
def main(names: tuple[str, ...], in_process: bool) -> None:
    """Benchmark gkdv. With no names, run everything. Leave the machine idle meanwhile."""
    if in_process:
        benchmark = getattr(importlib.import_module(f"benchmarks.{MODULES[names[0]]}"), names[0])
        try:
            rows = list(benchmark())
        except ModuleNotFoundError as error:
            rows = [Row(names[0], f"needs {error.name}: pip install -e '.[bench]'")]
        click.echo(json.dumps(rows))
        return
    table = []
    for name in names or MODULES:
        click.echo(f"measuring {name}", err=True)
        table += _rows(name)
    click.echo(tabulate(table, Row._fields, tablefmt="github", disable_numparse=True))


if __name__ == "__main__":
    main()
