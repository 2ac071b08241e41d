"""`gkdv init` creates a study folder."""

import os
import re
import shlex
from collections.abc import Collection
from pathlib import Path

import click

from gkdv.cli.outputs import fail_if_diverted
from gkdv.installation import MANUAL, PROJECT
from gkdv.runs.files import atomic

_MANUAL = Path("manual")  # In a study folder. Its owner may have a docs folder already.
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
        source.relative_to(PROJECT): source.read_bytes()
        for part in ("config", "profiles")
        for source in sorted((PROJECT / part).rglob("*"))
        if source.suffix in (".yaml", ".json", ".md", ".py", ".csv")
    }
    files |= {
        _MANUAL / source.relative_to(MANUAL): source.read_bytes()
        for source in sorted(MANUAL.rglob("*"))
        if source.suffix in (".md", ".png", ".ipynb")
    }
    for name in [name for name in files if name.suffix == ".md"]:
        files[name] = _relinked(files[name].decode(), name.parent, files).encode()
    # The rules stay in the package, so that they always match the installed code.
    snakefile = (PROJECT / "Snakefile").read_text("utf-8")
    included = snakefile.replace('include: "workflow/main.smk"', _INSTALLED_RULES)
    files[Path("Snakefile")] = included.encode()
    if taken := [str(folder / name) for name in files if os.path.lexists(folder / name)]:
        raise ValueError(f"{taken[-1]} exists and would be overwritten; choose another folder")
    with atomic.sparing() as diverted:
        for name, content in files.items():
            with atomic.replacing(folder / name) as partial:
                partial.write_bytes(content)
    fail_if_diverted(diverted)
    click.echo(
        f"Edit {folder / 'config' / 'config.yaml'}, then run: "
        f"cd {shlex.quote(str(folder))} && snakemake --cores 8"
    )


def _relinked(text: str, folder: Path, files: Collection[Path]) -> str:
    """Points a page's links to the folder's own manual, and makes text of those that leave it."""

    def link(match: re.Match[str]) -> str:
        target = match["target"].replace(f"../{MANUAL.name}/", f"../{_MANUAL}/")
        is_there = Path(os.path.normpath(folder / target.partition("#")[0])) in files
        return f"[{match['text']}]({target})" if is_there else match["text"]

    return re.sub(r"\[(?P<text>[^][]*)\]\((?P<target>\.\./[^)]*)\)", link, text)
