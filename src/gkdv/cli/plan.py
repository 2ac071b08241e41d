"""`gkdv plan`"""

from datetime import timedelta
from pathlib import Path

import click

from gkdv.installation import BASE_CONFIG, PROJECT


@click.command()
@click.argument("overlays", metavar="[CONFIG]...", nargs=-1, type=click.Path(path_type=Path))
@click.option("--study", "targets", multiple=True, help="A study, or 'extended'. Repeatable.")
@click.option("--runs", "each_run", is_flag=True, help="List each run file too.")
def plan(overlays: tuple[Path, ...], targets: tuple[str, ...], each_run: bool) -> None:
    """List what a config would compute, with estimated time and disk.

    Each CONFIG is laid over config/config.yaml, as with Snakemake's --configfile. Outside a
    study folder, the paper's config takes the place of that file.
    """
    from tabulate import tabulate

    from gkdv.pipeline import config
    from gkdv.pipeline.planning.plan import Plan

    base = BASE_CONFIG if BASE_CONFIG.is_file() else PROJECT / BASE_CONFIG
    layers = [config.read_layer(file) for file in (base, *overlays)]
    planned = Plan(config.from_layers(layers, []))
    for key in config.users_keys(layers):
        click.echo(f"Note: the key {key!r} is not gkdv's, and is left to your rules", err=True)
    names = planned.studies_of(targets or ["all"])
    for warning in planned.check(names):
        click.echo(f"Warning: {warning}", err=True)

    kinds = planned.by_kind(names)
    kinds["total"] = [task for tasks in kinds.values() for task in tasks]
    for task in kinds["total"] if each_run else []:
        path = planned.path(task)
        click.echo(f"{'done' if path.exists() else 'to do':5} {task.seconds:9.1f} s  {path}")
    rows = []
    for kind, tasks in kinds.items():
        due = [task for task in tasks if not planned.path(task).exists()]
        seconds, size = sum(task.seconds for task in due), sum(task.file_bytes for task in due)
        rows.append(
            [kind, len(tasks), len(due), timedelta(0, round(seconds)), f"{size / 1e6:,.1f} MB"]
        )
    header = ["kind", "runs", "to do", "time on one core", "disk"]
    click.echo(tabulate(rows, header, colalign=["left", *["right"] * 4]))
    click.echo("Time and disk are rough estimates for the runs still to do, without the figures.")
