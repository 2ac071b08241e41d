"""`gkdv prune` lists the stored runs that are no longer needed, and deletes them when told."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gkdv.cli.configs import config_options, read_layers

if TYPE_CHECKING:
    from gkdv.pipeline.config.layers import Layer
    from gkdv.pipeline.planning.plan import Plan


@click.command()
@config_options
@click.option("--delete", is_flag=True, help="Delete the runs, and do not just list them.")
def prune(
    words: tuple[str, ...], entries: tuple[str, ...], targets: tuple[str, ...], delete: bool
) -> None:
    """List the stored runs that the given configs do not need, with their size.

    Name every CONFIG that shares the results folder. A run is kept if one of them needs it,
    alone or laid over those before it, for a study that it lists, that --study names, or that it
    has made. So is a run that a dataset names or that the last workflow asked for. A file that
    was edited, or that the workflow did not make, is never deleted.
    """
    from gkdv.pipeline.outputs.lock import ResultsLock
    from gkdv.pipeline.outputs.pruning import unneeded_runs
    from gkdv.pipeline.snakemake.state import last_asked_runs

    plans = _plans(*read_layers(words, entries), targets)
    results = plans[-1].results
    for other in sorted({plan.results for plan in plans} - {results}):
        click.echo(f"Note: only {results} is looked at, and not {other}", err=True)
    lock = ResultsLock(results)
    if delete and results.is_dir():
        lock.acquire()
    try:
        needed = [file for plan in plans for file in _needed(plan, targets, results)]
        ours, edited, without_log = unneeded_runs(results, [*needed, *last_asked_runs(results)])
        for path in without_log:
            click.echo(f"Note: no log shows that the workflow made {path}, so it stays", err=True)
        for path in edited:
            click.echo(f"Note: {path} was edited or is not gkdv's, and stays", err=True)
        sizes = {path: path.stat().st_size for path in ours}
        for path, size in sizes.items():
            click.echo(f"{size / 1e6:10,.2f} MB  {path}")
            if delete:
                path.unlink()
    finally:
        lock.release()
    runs = "1 run" if len(ours) == 1 else f"{len(ours):,} runs"
    total = f"{runs}, {sum(sizes.values()) / 1e6:,.2f} MB"
    if not ours:
        click.echo(f"There is nothing to delete in {results}.")
    elif delete:
        click.echo(f"Deleted {total}.")
    else:
        click.echo(f"Not needed: {total}. Add --delete to delete them.")


def _plans(
    own: list[Layer], files: list[Layer], flags: Layer, targets: tuple[str, ...]
) -> list[Plan]:
    """Plans each file alone and laid over those before it, since either may be meant.

    Raises ValueError if a file has neither reading, since its runs could then not be kept.
    """
    from gkdv.pipeline.config import from_layers
    from gkdv.pipeline.planning.plan import Plan

    stacks = [files[: count + 1] for count in range(len(files))] or [[]]
    plans = []
    for stack in stacks:
        readings, faults = [stack[-1:], stack] if len(stack) > 1 else [stack], []
        for layers in readings:
            try:
                plan = Plan(from_layers([*own, *layers, flags], []))
                plan.check(plan.studies_of(["all", *targets]))
                plans.append(plan)
            except ValueError as error:
                faults.append(error)
        if len(faults) == len(readings):
            raise faults[0]
    return plans


def _needed(plan: Plan, targets: tuple[str, ...], results: Path) -> list[Path]:
    """Returns the files of the runs that a plan needs, and those that they read as u0."""
    from gkdv.pipeline.planning.steps import runs_on_record

    asked = plan.studies_of(["all", *targets])
    tasks = [task for name in asked for task in plan.tasks_of(name)]
    tasks += runs_on_record(plan, results)
    files = [results / plan.path(task).relative_to(plan.results) for task in tasks]
    return [*files, *(task.u0.file for task in tasks if task.u0.file)]
