"""What the commands say if a name that was free at their start is taken when they write."""

from collections.abc import Mapping
from pathlib import Path

import click


def fail_if_diverted(diverted: Mapping[Path, Path], *other_faults: str) -> None:
    """Exits with 1, since a script that went on would read the wrong file under the name."""
    faults = [
        f"{wanted} appeared in the meantime and was left as it is; gkdv's file is {given}"
        for wanted, given in diverted.items()
    ]
    if faults := [*faults, *other_faults]:
        raise click.ClickException("\n".join(faults))
