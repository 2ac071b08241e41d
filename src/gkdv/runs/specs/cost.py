"""Guesses costs, by fits on one core of the benchmark machine. They also choose the engine."""

import math
from functools import lru_cache

from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import variables_in

START_SECONDS = 0.3  # For a job to import its modules and write its file.
HEADER_BYTES = 30_000  # Of a NetCDF file with no values.
COMPILE_ABOVE_SECONDS = 0.25  # A run that NumPy finishes sooner never waits for a compiler.
USER_EVALUATIONS = 10  # Per step. Nothing is known of a user's scheme before it runs.
PROBING_EVALUATIONS = 100  # Per step, in runs that look for the iteration's limit.


def evaluation_seconds(n: int, model: Model, compiled: bool) -> float:
    """Returns the time to evaluate the nonlinear term once: an overhead, and the FFTs."""
    size = model.nonlinear.points(n)
    # Each point costs more once the arrays no longer fit in the processor's cache.
    work = size * math.log2(size) * (1 if size < 2**18 else 2.5)
    pair = 0.3e-6 + 0.4e-9 * work if compiled else 30e-6 + 1.6e-9 * work
    if model.general is None:
        return pair
    program = model.general.program
    steps = len(program.steps) * (0.3e-9 * size + (0 if compiled else 3e-6))
    calls = len(program.calls) * (6e-6 + 10e-9 * size)
    return pair * program.transforms / 2 + steps + calls + _seconds_in_time(n, model)


@lru_cache(maxsize=256)
def _seconds_in_time(n: int, model: Model) -> float:
    """Returns what it takes to bring coefficients and forcing to the time of a stage."""
    if model.general is None or "t" not in model.variables:
        return 0.0
    nodes = {node for part in model.general.parts for node in part.tree.walk()}
    moving = sum(variables_in(node) == {"x", "t"} for node in nodes)
    seconds = 15e-6 + (60e-6 + 40e-9 * n if model.varying else 0)
    return seconds + (30e-6 + 30e-9 * n if moving else 0) + moving * (3e-6 + 6e-9 * n)


def is_worth_compiling(evaluations: float, n: int, model: Model) -> bool:
    in_numpy = evaluation_seconds(n, model, False) - _seconds_in_time(n, model)
    return evaluations * in_numpy > COMPILE_ABOVE_SECONDS


def unfused_seconds(n: int) -> float:
    """Returns what the NumPy arithmetic of a step that is no kernel adds to each evaluation."""
    return 6e-6 + 4e-9 * n


def file_bytes(n: int, saves: int) -> int:
    return HEADER_BYTES + 16 * n * (saves + 1)


def memory_bytes(n: int, model: Model, saves: int) -> int:
    """Returns the memory of a run, beyond the interpreter and its libraries."""
    rows = (
        model.general.program.value_rows + model.general.program.mode_rows if model.general else 0
    )
    return (160 + 8 * rows) * model.nonlinear.points(n) + 500 * n + 3 * file_bytes(n, saves)
