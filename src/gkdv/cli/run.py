"""Defines the command `gkdv run`."""

import re
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import click

from gkdv.cli.outputs import fail_if_diverted
from gkdv.inputs import values
from gkdv.inputs.expressions.equation import DEFAULT_EQUATION
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.estimation.checked import with_error_estimate
from gkdv.runs.execution.advice import failure_message
from gkdv.runs.execution.boundary_advice import advised
from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.computation import Running
from gkdv.runs.execution.progress_bar import ProgressBar
from gkdv.runs.execution.running import perform_resumably
from gkdv.runs.files import atomic, export
from gkdv.runs.files.store import Record
from gkdv.runs.specs.request import parse_request
from gkdv.runs.specs.task import Task

_NAME = r"[\w\\{}]+"  # Of a parameter, which may be written as in LaTeX.
CHECKPOINTS = ".gkdv-checkpoints"  # A folder beside the output, there while a run is unfinished.


def _number(flag: str, text: str, **options: Any) -> Any:
    options = {"required": "default" not in options, "show_default": True, **options}
    return click.option(flag, type=str, metavar="NUMBER", help=text, **options)


def _iteration(key: str, text: str) -> Any:
    """Shows the default without passing it, so that a value which the user gave can be told."""
    text = f"{text}  [default: {getattr(FixedPoint(), key)}]"
    return _number(f"--{key.replace('_', '-')}", text, default=None)


@click.command()
@click.option("--u0", help="A formula in x, a file of samples, or a run file.")
@click.option("--equation", help=f"As papers write it.  [default: {DEFAULT_EQUATION}]")
@click.option(
    "-p",
    "--parameters",
    "--parameter",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE,...",
    help="Values for the names in the equation and in u0. May be repeated.",
)
@click.option(
    "--operator",
    "operators",
    multiple=True,
    metavar="NAME=FORMULA",
    help="A Fourier multiplier of the equation, by its symbol in xi. May be repeated.",
)
@click.option(
    "--manufactured",
    metavar="FORMULA",
    help="In place of u0: a solution in x and t, for which the equation is forced.",
)
@click.option(
    "--variables",
    metavar="SPACE,TIME",
    help="The names of the periodic coordinate and of the one that evolves.  [default: x,t]",
)
@_number("--k", "The parameter k: in the default equation the power, 2 or more.", default=None)
@_number("--eps", "The parameter eps: in the default equation the dispersion.", default=None)
@_number("--t-end", "The end time.")
@_number("--accuracy", "The relative error.  [default: 1e-6, without n and tau]", default=None)
@_number("--n", "The resolution: modes -n/2..n/2.", default=None)
@_number(
    "--tau",
    "The time step, or a formula such as eps/10 or h/4, with h the period over n.",
    default=None,
)
@click.option(
    "--scheme",
    help=f"With n and tau: {', '.join(builtin_schemes())}, file.py:Class or "
    "'file.py:Class(C=1)'.  [default: cn]",
)
@click.option(
    "--domain",
    nargs=2,
    metavar="LEFT RIGHT",
    help="[default: -pi pi, or that of a run given as u0]",
)
@click.option(
    "--boundary",
    metavar="open|periodic",
    help="With open, the domain is the part of the whole line to show.  [default: periodic, with "
    "a warning if a pulse reaches the ends]",
)
@_number("--cutoff", "Filters noisy samples: the highest wavenumber to keep.", default=None)
@click.option(
    "--save-times", metavar="T,T,...", help="Times to save besides the end.  [default: 0]"
)
@click.option("--saves", metavar="COUNT", help="Save at 0 and at this many evenly spaced times.")
@_iteration("gamma0", "The norm of the iteration's stopping rule.")
@_iteration("tolerance", "The iteration stops below this increment.")
@_iteration("max_iterations", "The most in one step.")
@click.option("--estimate-error", is_flag=True, help="With n and tau: add error_estimate.")
@_number("--checkpoint-seconds", "How often the run saves its progress.", default="60")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .nc, .csv, .npz or .mat file.  [default: named after the run]",
)
@click.option("--force", is_flag=True, help="Replace the output if it exists.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress bar.")
def run(
    output: Path | None,
    force: bool,
    quiet: bool,
    saves: str | None,
    estimate_error: bool,
    checkpoint_seconds: str,
    **given: Any,
) -> None:
    """Solve one problem, write its run file and print that file's name.

    Numbers may be typed as 1/512, 1e-5, 2^-7 or 2*pi. If the run fails, blows up or misses
    its accuracy, the file holds what it reached and the exit code is 1. If it is interrupted,
    the same command goes on from where it stopped.
    """
    interval = values.named("checkpoint_seconds", values.positive, checkpoint_seconds)
    given["parameters"] = _parameters(given["parameters"])
    given["operators"] = _operators(given["operators"])
    listed = given["save_times"] and re.split(r"\s*,\s*", given["save_times"].strip())
    given["save_times"] = values.with_even_times(listed, saves, given["t_end"])
    spec = parse_request(**given, warn=_warn)
    if estimate_error:
        spec = with_error_estimate(spec)
    output = output or Path(f"{spec.name}.nc")
    export.check(output, force, spec.expected_n * len(spec.times))
    if not quiet:
        waves = "Small waves exp(i (xi x - omega t)) with xi > 0"
        if spec.model.terms:
            waves = f"By the terms that are linear with no coefficient in x, s{waves[1:]}"
        click.echo(f"{waves} have {spec.problem.dispersion_relation}", err=True)
    for warning in (told := spec.noise_warnings()):
        _warn(warning)
    checkpoint = Checkpoint(output.parent / CHECKPOINTS, spec, interval)
    result = advised(spec, _compute(spec, checkpoint, quiet))
    with atomic.sparing(force=force) as diverted:
        export.write(output, result)
    checkpoint.discard()
    with suppress(OSError):  # It is absent, or holds the checkpoint of another run.
        checkpoint.path.parent.rmdir()
    for warning in result.attrs["warnings"].splitlines():
        if warning not in told:
            _warn(warning)
    click.echo(diverted.get(output, output))
    fail_if_diverted(diverted, *([] if result.completed else [failure_message(spec, result)]))


def _compute(spec: Task, checkpoint: Checkpoint, quiet: bool) -> Record:
    def tell_of_resuming(running: Running) -> None:
        bar.gone = checkpoint.wall_time
        if not quiet:
            click.echo(f"Going on from the checkpoint at {running.progress[1]}", err=True)

    bar = ProgressBar(spec, 0, leave=True)
    try:
        with nullcontext() if quiet else bar.shown():
            watch = (lambda _: None) if quiet else bar
            result = perform_resumably(spec, checkpoint, watch, tell_of_resuming)
            if result.completed:
                bar.finish()
    except SystemExit:
        if checkpoint.path.exists():
            click.echo("Interrupted. Run the same command to go on from here.", err=True)
        raise
    return result


def _operators(flags: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for flag in flags:
        name, equals, formula = map(str.strip, flag.partition("="))
        if not equals:
            raise ValueError(f"operators: write NAME=FORMULA, such as K=1/xi, not {flag!r:.60}")
        if name in found:
            raise ValueError(f"operators: {name} is given twice; keep one")
        found[name] = formula
    return found


def _warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


def _parameters(flags: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    # The braces of a config's {A: 2, B: 3} are accepted too.
    bare = [each.strip("{} ") if each.lstrip().startswith("{") else each for each in flags]
    for pair in (pair for flag in bare for pair in re.split(rf",(?=\s*{_NAME}\s*[=:])", flag)):
        if not (match := re.fullmatch(rf"\s*({_NAME})\s*[=:](.+)", pair)):
            raise ValueError(f"parameters: write NAME=VALUE, such as A=2, not {pair!r:.60}")
        if match[1] in found:
            raise ValueError(f"parameters: {match[1]} is given twice; keep one")
        found[match[1]] = match[2]
    return found
