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
    """Solve and study equations of the KdV family on a periodic interval.

    Type the equation as papers write it: KdV, Gardner, Kawahara, BBM, Benjamin-Ono, Whitham or
    one of your own. To solve it once and draw it:

    \b
      gkdv run --equation 'u_t + 6uu_x + u_xxx = 0' --u0 '6*sech(x)^2' \\
          --domain -20 20 --t-end 0.5 --saves 40 -o run.nc
      gkdv plot run.nc

    For sweeps and convergence studies, make a folder with `gkdv init` and run `snakemake` in it.
    """
