"""The `gkdv` command. It exits with 0 on success, 1 if the work fails and 2 for bad input."""

import sys
from typing import Any

import click

from gkdv.cli.init import init
from gkdv.cli.plan import plan
from gkdv.cli.plot import plot
from gkdv.cli.prune import prune
from gkdv.cli.run import run
from gkdv.version import __version__


class BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except ValueError as error:
            raise BadInput(str(error)) from None
        except BrokenPipeError:
            raise
        except (OSError, MemoryError) as error:
            raise click.ClickException(str(error)) from None
        except KeyboardInterrupt:
            sys.exit(130)


@click.group(
    cls=_Commands,
    commands=[init, plan, plot, prune, run],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gkdv")
def main() -> None:
    """Solve and study u_t + eps^2 u_xxx + (u^k)_x / k = 0 on a periodic interval."""
