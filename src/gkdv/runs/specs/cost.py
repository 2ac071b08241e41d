"""Guesses costs, by fits on one core of the benchmark machine. They also choose the engine."""

import math
from functools import cache

from gkdv.numerics.spectral.products import padded_size

START_SECONDS = 0.3  # For a job to import its modules and write its file.
HEADER_BYTES = 30_000  # Of a NetCDF file with no values.
COMPILE_ABOVE_SECONDS = 0.25  # A run that NumPy finishes sooner never waits for a compiler.
USER_EVALUATIONS = 10  # Per step. Nothing is known of a user's scheme before it runs.
PROBING_EVALUATIONS = 100  # Per step, in runs that look for the iteration's limit.


@cache
def evaluation_seconds(n: int, k: int, compiled: bool) -> float:
    """Returns the time to evaluate the nonlinear term once: an overhead, and a pair of FFTs."""
    size = padded_size(n, k)
    # Each point costs more once the arrays no longer fit in the processor's cache.
    work = size * math.log2(size) * (1 if size < 2**18 else 2.5)
    return 0.3e-6 + 0.4e-9 * work if compiled else 30e-6 + 1.6e-9 * work


def is_worth_compiling(evaluations: float, n: int, k: int) -> bool:
    return evaluations * evaluation_seconds(n, k, False) > COMPILE_ABOVE_SECONDS


def unfused_seconds(n: int) -> float:
    """Returns what the NumPy arithmetic of a step that is no kernel adds to each evaluation."""
    return 6e-6 + 4e-9 * n


def file_bytes(n: int, saves: int) -> int:
    return HEADER_BYTES + 16 * n * (saves + 1)


def memory_bytes(n: int, k: int, saves: int) -> int:
    """Returns the memory of a run, beyond the interpreter and its libraries."""
    return 160 * padded_size(n, k) + 500 * n + 3 * file_bytes(n, saves)
