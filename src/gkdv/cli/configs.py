"""`gkdv plan` and `gkdv prune` take a config as Snakemake does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gkdv.installation import BASE_CONFIG, PROJECT

if TYPE_CHECKING:
    from gkdv.pipeline.config.layers import Layer


def config_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives a command the arguments `words`, `entries` and `targets`."""
    for option in (
        click.option(
            "--study", "targets", multiple=True, help="A study, or 'extended'. Repeatable."
        ),
        click.option(
            "--config",
            "-C",
            "entries",
            multiple=True,
            metavar="KEY=VALUE...",
            help="Changes to the config, as with Snakemake: --config 'problem={k: 4}'.",
        ),
        click.argument("words", metavar="[CONFIG]...", nargs=-1),
    ):
        command = option(command)
    return command


def read_layers(
    words: Sequence[str], entries: Sequence[str]
) -> tuple[list[Layer], list[Layer], Layer]:
    """Returns the folder's own configs, the files that were named, and what --config gave."""
    from gkdv.pipeline import config
    from gkdv.pipeline.config.files import named_in_snakefile, read_entries
    from gkdv.pipeline.config.layers import Layer

    # Snakemake's --config takes every word that follows, and click's options take one.
    more = [word for word in words if entries and "=" in word and not Path(word).exists()]
    base = BASE_CONFIG if BASE_CONFIG.is_file() else PROJECT / BASE_CONFIG
    own = [config.read_layer(file) for file in (base, *named_in_snakefile(Path("Snakefile")))]
    files = [config.read_layer(Path(word)) for word in words if word not in more]
    flags = Layer(read_entries([*entries, *more]))
    for note in config.empty_file_notes([*own, *files]):
        click.echo(f"Warning: {note}", err=True)
    for key in config.users_keys([*own, *files, flags]):
        click.echo(f"Note: the key {key!r} is not gkdv's, and is left to your rules", err=True)
    return own, files, flags
