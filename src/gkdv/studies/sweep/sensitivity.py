"""Tells how far a user's measure may be off, by trying it on altered copies of the run.

Nothing is known of the function, so it is shown the same solution on a finer grid, moved by a
part of that grid's cell, and changed by the run's estimated error.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.files.store import Record
from gkdv.studies.sweep.measures import SOLUTION_NOISE, Outcome

REFINEMENT = 8  # The finer grid has this many times the run's points, and includes them.
MAX_REFINED_VALUES = 2**24  # A run is refined less if u would get more values than this.
GRID_MARGIN = 1.5  # This allows for the finer grid's own error, up to an eighth of the run's.
ERROR_MARGIN = 2  # This factor allows for a pattern of error that is worse than those tried.
RANDOM_PATTERNS = 2  # This many of the errors that are tried have random phases.
# The solution is moved by these shares of a fine cell. A maximum over the grid may stay the same
# under one of the two shifts, but not under both.
SHIFTS = (1 / 2, 1 / 4)

Read = Callable[[Record], np.ndarray]


def uncertainty(read: Read, outcome: Outcome, value: np.ndarray, is_over_time: bool) -> np.ndarray:
    """Returns a bound on the error of `value`, which `read` gave for the run itself.

    If it is over time, that is its first axis.
    """
    run, states = outcome.run, outcome.states
    if not states.size or np.isnan(outcome.errors).all() or _reads_diagnostics(read, run, value):
        return np.full(value.shape, np.nan)
    n = 2 * (states.shape[1] - 1)
    n *= int(np.clip(MAX_REFINED_VALUES // (n * len(states)), 2, REFINEMENT))
    states, known = space.resize(states, n), ~np.isnan(outcome.errors).any(axis=1)

    def change(altered: Complex, invariants: Real | None = None) -> np.ndarray:
        found = read(_with_states(run, altered, invariants))
        return np.where(found == fine, 0, found - fine)  # So that infinity equals itself.

    fine = read(_with_states(run, states))
    # A smooth measure changes by equal and opposite amounts. What is left over is due to the grid.
    turns = (np.exp(2j * np.pi * shift * np.arange(n // 2 + 1) / n) for shift in SHIFTS)
    jitter = np.max([abs(change(states * each) + change(states / each)) for each in turns], axis=0)
    from_grid = np.where(fine == value, 0, np.abs(fine - value)) + jitter

    # Invariants cost more than all else, so they are renewed only for a measure that reads them.
    blinded = read(_with_states(run, states, np.full((len(states), len(INVARIANTS)), np.nan)))
    reads_invariants = not np.array_equal(blinded, fine, equal_nan=True)
    integrals = Integrals(outcome.spec.model, n, outcome.length)
    from_error = np.zeros(value.shape)
    for error in _possible_errors(outcome, states):
        for altered in (states + error, states - error):
            invariants = np.array(list(map(integrals, altered))) if reads_invariants else None
            from_error = np.maximum(from_error, np.abs(change(altered, invariants)))
    total = GRID_MARGIN * from_grid + ERROR_MARGIN * from_error
    return np.where(known if is_over_time else known.all(), total.T, np.nan).T


def _reads_diagnostics(read: Read, run: Record, value: np.ndarray) -> bool:
    """Returns whether the measure needs a scheme's diagnostics, which no altered copy renews."""
    blinded = {
        name: run.variables[name]._replace(values=np.full(run[name].shape, np.nan))
        for name in run.attrs.get("diagnostics", "").split()
    }
    return bool(blinded) and not np.array_equal(
        read(Record(run.variables | blinded, run.attrs)), value, equal_nan=True
    )


def _possible_errors(outcome: Outcome, states: Complex) -> Iterator[Complex]:
    """Yields errors that have the estimated size in each mode, with different phases."""
    count, modes = states.shape[1], np.arange(states.shape[1])
    sizes = space.resize(np.nan_to_num(outcome.errors).astype(complex), 2 * (count - 1)).real.copy()
    for row in sizes:
        if (last := np.flatnonzero(row).max(initial=0)) > 0:
            # The last mode with an error holds the norm of all beyond it.
            row[last : 2 * last] = row[last] / np.sqrt(row[last : 2 * last].size)
    sizes += SOLUTION_NOISE * np.abs(states)
    sizes[:, :2] += SOLUTION_NOISE * outcome.norms(states)[:, None]  # This tells equal peaks apart.
    # The phases of u change its size. The others add up at its maximum and at its minimum.
    u = np.fft.irfft(states, 2 * (count - 1))
    extremes = (u.argmax(axis=1), u.argmin(axis=1))
    phases = [np.angle(states), *(-2 * np.pi * np.outer(at, modes) / u.shape[1] for at in extremes)]
    # A quarter turn makes of each a pattern that moves the wave.
    phases += [each + np.pi / 2 for each in phases]
    phases += list(np.random.default_rng(0).uniform(0, 2 * np.pi, (RANDOM_PATTERNS, count)))
    for phase in phases:
        error = sizes * np.exp(1j * phase)
        error[:, 0] = error[:, 0].real
        yield error


def _with_states(run: Record, states: Complex, invariants: Real | None = None) -> Record:
    """Returns the run as it would be with these states, which have more modes than its own."""
    n, own, region = 2 * (states.shape[1] - 1), run["x"], Region.of(run.attrs)
    finer = (states.shape[1] - 1) // (run["mode"].size - 1)
    x = space.grid(own.size * finer, region.domain)
    x[::finer] = own  # To the last bit, for a measure that selects a point.
    changed = {
        "x": x,
        "mode": np.arange(n // 2 + 1),
        "u": region.sample(states, x.size),
        "u_hat_real": states.real,
        "u_hat_imag": states.imag,
    }
    if invariants is not None:
        changed |= dict(zip(INVARIANTS, invariants.T, strict=True))
    variables = {}
    for name, each in run.variables.items():
        if name not in changed and each.dims[-1] == "mode":
            changed[name] = space.resize(each.values, n).real
        variables[name] = each._replace(values=changed.get(name, each.values))
    return Record(variables, run.attrs | {"n": n})
