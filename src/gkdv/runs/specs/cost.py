"""Guesses costs, by fits on one core of the benchmark machine. They also choose the engine."""

import math

from gkdv.numerics.equation.model import Model

START_SECONDS = 0.3  # For a job to import its modules and write its file.
HEADER_BYTES = 30_000  # Of a NetCDF file with no values.
COMPILE_ABOVE_SECONDS = 0.25  # A run that NumPy finishes sooner never waits for a compiler.
USER_EVALUATIONS = 10  # Per step. Nothing is known of a user's scheme before it runs.
PROBING_EVALUATIONS = 100  # Per step, in runs that look for the iteration's limit.


def evaluation_seconds(n: int, model: Model, compiled: bool) -> float:
    """Returns the time to evaluate the nonlinear term once: an overhead, and a pair of FFTs."""
    size = model.nonlinear.points(n)
    # Each point costs more once the arrays no longer fit in the processor's cache.
    work = size * math.log2(size) * (1 if size < 2**18 else 2.5)
    return 0.3e-6 + 0.4e-9 * work if compiled else 30e-6 + 1.6e-9 * work


def is_worth_compiling(evaluations: float, n: int, model: Model) -> bool:
    return evaluations * evaluation_seconds(n, model, False) > COMPILE_ABOVE_SECONDS


def unfused_seconds(n: int) -> float:
    """Returns what the NumPy arithmetic of a step that is no kernel adds to each evaluation."""
    return 6e-6 + 4e-9 * n


def file_bytes(n: int, saves: int) -> int:
    return HEADER_BYTES + 16 * n * (saves + 1)


def memory_bytes(n: int, model: Model, saves: int) -> int:
    """Returns the memory of a run, beyond the interpreter and its libraries."""
    return 160 * model.nonlinear.points(n) + 500 * n + 3 * file_bytes(n, saves)
