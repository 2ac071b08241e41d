"""Defines the command `gkdv plot`."""

import filecmp
import itertools
import os
import re
from pathlib import Path

import click

from gkdv.cli.outputs import fail_if_diverted
from gkdv.inputs.values import about
from gkdv.runs.files import atomic, derived, export, store

KINDS = ("overview", "snapshots", "waterfall", "map", "spectrum", "invariants", "animation")
_STILLS = (".png", ".pdf", ".svg")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--kind", type=click.Choice(KINDS), help="[default: overview; for a .gif, animation]")
@click.option("--times", metavar="T,T,...", help="Saved times.  [default: spread over the run]")
@click.option("--xlim", nargs=2, metavar="LEFT RIGHT", help="[default: where u varies]")
@click.option("--scale", metavar="S", help="A waterfall draws t + S u.  [default: to suit the run]")
@click.option("--style", metavar="FILE", help="A matplotlib style file, laid over gkdv's style.")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .png, .pdf, .svg or .gif file.  [default: beside FILE]",
)
@click.option("--force", is_flag=True, help="Replace the output if it exists.")
def plot(
    file: Path,
    kind: str | None,
    times: str | None,
    xlim: tuple[str, str] | None,
    scale: str | None,
    style: str | None,
    output: Path | None,
    force: bool,
) -> None:
    """Draw a run file, or a slice of one, and print the name of the picture.

    The overview holds the snapshots, the x-t map, the spectrum and the invariants.
    """
    kind = kind or ("animation" if output and output.suffix == ".gif" else "overview")
    suffixes = (".gif",) if kind == "animation" else _STILLS
    picture = output or file.with_name(f"{file.stem}_{kind}{suffixes[0]}")
    if picture.suffix not in suffixes:
        raise ValueError(f"--output: the {kind} needs a name that ends in {' or '.join(suffixes)}")
    export.check_free(picture, force or output is None)
    record = _read(file)

    from gkdv.drawing import run_plots
    from gkdv.drawing import style as styles
    from gkdv.drawing.run_view import RunView

    chosen = None if times is None else re.split(r"\s*,\s*", times.strip())
    view = RunView(record, chosen, xlim, scale)
    with styles.applied(style), atomic.sparing(force=force) as diverted, about(str(file)):
        if kind == "animation":
            run_plots.save_animation(view, picture)
        else:
            styles.save(run_plots.figure(view, kind), picture)
    if diverted and output is None and picture.is_file():
        _take_default_name(diverted.pop(picture), picture)
    click.echo(diverted.get(picture, picture))
    fail_if_diverted(diverted)


def _read(file: Path) -> store.Record:
    try:
        record = store.read(file)
    except store.DerivedFile:
        with about(str(file)):
            saved = derived.load_changed(file)
            record = derived.as_record(saved, lambda note: click.echo(f"Warning: {note}", err=True))
        if not derived.has_its_own_values(saved):
            click.echo(f"Note: another program saved {file}; it is drawn as it stands.", err=True)
    if "trial_tau" in record.variables:
        raise ValueError(f"{file} is a search, not a run; plot a file from the runs folder")
    if not record["t"].size:
        raise ValueError(f"{file} holds no solution: {record.attrs.get('reason', 'it is empty')}")
    return record


def _take_default_name(new: Path, picture: Path) -> None:
    """What stands under the default name may be the user's, so it is kept if it differs."""
    if not filecmp.cmp(picture, new, shallow=False):
        names = (picture.with_stem(f"{picture.stem}.old{i}") for i in itertools.count(1))
        kept = picture.rename(next(name for name in names if not os.path.lexists(name)))
        click.echo(f"Note: the earlier {picture.name} is kept as {kept.name}.", err=True)
    new.replace(picture)
