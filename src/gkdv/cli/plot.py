"""`gkdv plot`"""

from pathlib import Path

import click

from gkdv.runs import store

KINDS = ("overview", "snapshots", "map", "spectrum", "invariants", "animation")
_STILLS = (".png", ".pdf", ".svg")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--kind", type=click.Choice(KINDS), help="[default: overview; for a .gif, animation]")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .png, .pdf, .svg or .gif file.  [default: beside FILE]",
)
def plot(file: Path, kind: str | None, output: Path | None) -> None:
    """Draw a run file, and print the name of the picture.

    The overview holds the snapshots, the x-t map, the spectrum and the invariants.
    """
    kind = kind or ("animation" if output and output.suffix == ".gif" else "overview")
    suffixes = (".gif",) if kind == "animation" else _STILLS
    output = output or file.with_name(f"{file.stem}_{kind}{suffixes[0]}")
    if output.suffix not in suffixes:
        raise ValueError(f"--output: the {kind} needs a name that ends in {' or '.join(suffixes)}")
    record = store.read(file)
    if "u" not in record.variables:
        raise ValueError(f"{file} is a search, not a run; plot a file from the runs folder")
    if not record["t"].size:
        raise ValueError(f"{file} holds no solution: {record.attrs['reason']}")

    from gkdv.drawing import run_plots, style

    if kind == "animation":
        run_plots.save_animation(record, output)
    else:
        style.save(run_plots.figure(record, kind), output)
    click.echo(output)
