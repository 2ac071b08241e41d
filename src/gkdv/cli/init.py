"""`gkdv init` creates a study folder."""

import os
import shlex
from pathlib import Path

import click

from gkdv.cli.outputs import fail_if_diverted
from gkdv.installation import PROJECT
from gkdv.runs.files import atomic

_INSTALLED_RULES = """\
import sys

try:
    from gkdv.installation import WORKFLOW
except ModuleNotFoundError:
    sys.exit(
        f"Error: this snakemake runs on {sys.executable}, which lacks gkdv. Activate the "
        "environment in which gkdv is installed, or install gkdv with that Python's pip."
    )


include: WORKFLOW"""


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Create a study folder in which `snakemake --cores 8` works."""
    files = {
        source.relative_to(PROJECT): source.read_text("utf-8")
        for part in ("config", "profiles")
        for source in sorted((PROJECT / part).rglob("*"))
        if source.suffix in (".yaml", ".json", ".md", ".py")
    }
    # The rules stay in the package, so that they always match the installed code.
    snakefile = (PROJECT / "Snakefile").read_text("utf-8")
    files[Path("Snakefile")] = snakefile.replace('include: "workflow/main.smk"', _INSTALLED_RULES)
    if taken := [str(folder / name) for name in files if os.path.lexists(folder / name)]:
        raise ValueError(f"{taken[-1]} exists and would be overwritten; choose another folder")
    with atomic.sparing() as diverted:
        for name, text in files.items():
            atomic.write_text(folder / name, text)
    fail_if_diverted(diverted)
    click.echo(
        f"Edit {folder / 'config' / 'config.yaml'}, then run: "
        f"cd {shlex.quote(str(folder))} && snakemake --cores 8"
    )
