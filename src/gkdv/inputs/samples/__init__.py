"""Turns arrays, files and runs into values on an even grid over one period."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gkdv.inputs.samples import files, last_state
from gkdv.inputs.samples.arrays import Arrays, Domain, from_object, real_values
from gkdv.inputs.samples.files import names_a_file, split_name
from gkdv.inputs.samples.inherited_error import inherited_error
from gkdv.numerics.spectral.space import Complex, Real

__all__ = ["Domain", "Samples", "domain_of", "read", "real_values"]


class Samples(NamedTuple):
    values: Real
    notes: tuple[str, ...]  # Each names a second reading, and how to choose.
    # The cells from the left end to the first x. If it is 1, the last sample has become the first.
    offset: float = 0.0
    state: Complex | None = None  # A run's coefficients, whose top mode its samples cannot hold.
    error: float | None = None  # The error of that run's state, or NaN if it is not known.
    noise: float = 0.0  # The imaginary part that was dropped.
    time: float = 0.0  # The t that the terms of that run had at its state.


def read(u0: Any, domain: Domain) -> Samples:
    if not names_a_file(u0):
        return _samples(from_object(u0), (), domain, "u0")
    name, wanted = split_name(u0)
    with files.open_arrays(Path(name), wanted) as arrays:
        return _samples(arrays, wanted, domain, f"u0 ({Path(name).name})", from_file=True)


def domain_of(u0: Any) -> Domain | None:
    """Returns the domain of a run or of a run's file, and None for other initial data."""
    with suppress(ValueError):  # Reading it in earnest will say what is wrong.
        if names_a_file(u0):
            name, wanted = split_name(u0)
            if files.format_of(Path(name)) != "text":
                with files.open_arrays(Path(name), wanted) as arrays:
                    return last_state.domain_of(arrays)
        elif hasattr(u0, "keys") and not hasattr(u0, "index"):
            return last_state.domain_of(from_object(u0))
    return None


def _samples(
    arrays: Arrays, wanted: tuple[str, ...], domain: Domain, subject: str, from_file: bool = False
) -> Samples:
    from gkdv.inputs.samples import choice, ends, grid  # A job whose u0 is a formula needs none.

    def worded(notes: list[str]) -> tuple[str, ...]:
        return tuple(" ".join(f"{subject}: {note}".split()) for note in notes)

    if last_state.is_a_run(arrays) and not wanted:
        state, values, notes, time = last_state.read(arrays, domain)
        return Samples(values, worded(notes), state=state, error=inherited_error(arrays), time=time)
    (u, noise), axis, notes = choice.choose(arrays, wanted)
    if u.size < 2:
        raise ValueError("it needs at least 2 samples; for a constant, use a formula")
    if axis is not None and not axis.only_counts_rows:
        try:
            values, offset = grid.one_period(axis.positions(u.size), u, domain, axis.sortable)
            return Samples(values, worded(notes), offset, noise=noise)
        except ValueError as error:
            if not axis.may_count_rows:
                alone = "give u alone, or name it as FILE:U" if from_file else "give u alone"
                hint = f". Here x is {axis.name or 'the index'}; if that is wrong, {alone}"
                raise ValueError(f"{error}{hint if axis.guessed else ''}") from None
            notes.append(
                f"its index {axis.name} was taken for labels, and the rows were spread over the "
                "domain in their order. If it is x, set domain to match it; if not, drop it"
            )
    if u.size >= 16 and u.size % 2 == 0 and grid.covers(np.split(u, 2)[0], domain):
        notes.append(
            "all its values were taken for samples, but the first half look like x; if they are, "
            "write x and u side by side"
        )
    values, doubts = ends.without_right_end(u, refuse_if_even=from_file)
    return Samples(values, worded(notes + doubts), noise=noise)
