"""`gkdv plan` lists what a config would compute."""

from datetime import timedelta

import click

from gkdv.cli.configs import config_options, read_layers


@click.command()
@config_options
@click.option("--runs", "each_run", is_flag=True, help="List each run file too.")
def plan(
    words: tuple[str, ...], entries: tuple[str, ...], targets: tuple[str, ...], each_run: bool
) -> None:
    """List what a config would compute, with estimated time and disk.

    Each CONFIG is laid over config/config.yaml and the Snakefile's `configfile:` lines, as with
    Snakemake's --configfile. Outside a study folder, it is laid over the paper's config.
    """
    from tabulate import tabulate

    from gkdv.pipeline import config
    from gkdv.pipeline.outputs.stored_runs import changed_code_notes
    from gkdv.pipeline.planning.plan import Plan

    own, files, flags = read_layers(words, entries)
    planned = Plan(config.from_layers([*own, *files, flags], []))
    names = planned.studies_of(targets or ["all"])
    for warning in planned.check(names):
        click.echo(f"Warning: {warning}", err=True)

    kinds = planned.by_kind(names)
    kinds["total"] = [task for tasks in kinds.values() for task in tasks]
    paths = {planned.path(task): task for task in kinds["total"]}
    for note in changed_code_notes(planned.results, paths, paths):
        click.echo(f"Note: {note}", err=True)
    for path, task in paths.items() if each_run else []:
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
