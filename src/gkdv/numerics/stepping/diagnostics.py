"""Collects the numbers that a user's scheme reports of itself, such as a modified energy."""

import inspect
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.spectral.space import Real

MOST_DIAGNOSTICS = 32  # Each is a variable in the run's file, and a panel in a figure.
# The variables that gkdv itself may write into a run's file.
TAKEN_NAMES = (
    *("t", "x", "mode", "u", "u_hat_real", "u_hat_imag", *INVARIANTS, "spectral_tail"),
    *("error_estimate", "error_mode", "error_spectrum", "n", "tau", "trial_tau", "history_t"),
)
ALIKE = 1e-12  # Two reports of one state that differ by this share do so by round-off.
_PREFIX = "diagnostic_"  # It starts their keys in a checkpoint.


def has_diagnostics(scheme: type) -> bool:
    """Tells whether the class has diagnostics(self, u_hat), and no other thing of that name."""
    is_static = isinstance(inspect.getattr_static(scheme, "diagnostics", None), staticmethod)
    try:
        method = scheme.diagnostics  # type: ignore[attr-defined]
        is_bound = is_static or inspect.ismethod(method)
        inspect.signature(method).bind(*(() if is_bound else ("self",)), "u_hat")
    except (AttributeError, TypeError, ValueError):
        return False
    return True


def check_name(name: object) -> str:
    """Returns the name of a diagnostic, or raises ValueError if a run's file cannot hold it."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name)):
        raise ValueError(
            f"{name!r:.60} cannot name a variable; use a letter and up to 39 letters, digits or _"
        )
    if name in TAKEN_NAMES:
        raise ValueError(f"gkdv has its own variable {name}; use another name, such as own_{name}")
    return name


def as_numbers(reported: object) -> dict[str, float]:
    """Checks what `diagnostics` returned. None stands for a value that is not known yet."""
    if not isinstance(reported, Mapping):
        raise ValueError(f"expected a dict of names and numbers, not {reported!r:.60}")
    return {check_name(name): _number(name, value) for name, value in reported.items()}


def _number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not (value is None or isinstance(value, numbers.Real)):
        raise ValueError(f"{name} must be one real number, not {value!r:.60}")
    return math.nan if value is None else float(value)


def past_a_side_step(
    whole: dict[str, float], fresh: dict[str, float], after: dict[str, float]
) -> dict[str, float]:
    """Returns the values for a time between two steps, which a second instance has reached.

    `whole` is what the run's instance reports after its last whole step, `fresh` what the second
    one reports of the same state, and `after` what that reports after its step. Where the first two
    differ, the value rests on a memory that the second instance lacks, and so `whole` stands.
    """
    return after | {
        name: value
        for name, value in whole.items()
        if not (math.isnan(value) or math.isclose(fresh.get(name, math.nan), value, rel_tol=ALIKE))
    }


class Diagnostics:
    """Holds one column for each name, which is NaN at the times that did not report it."""

    def __init__(self, times: int) -> None:
        self._times = times
        self.columns: dict[str, Real] = {}

    def add(self, row: int, reported: dict[str, float]) -> None:
        if (count := len(self.columns.keys() | reported.keys())) > MOST_DIAGNOSTICS:
            raise ValueError(
                f"scheme: its diagnostics have {count} names, past the limit of "
                f"{MOST_DIAGNOSTICS}; report fewer, and the same ones at every time"
            )
        for name, value in reported.items():
            if name not in self.columns:
                self.columns[name] = np.full(self._times, np.nan)
            self.columns[name][row] = value

    def state_dict(self) -> dict[str, Real]:
        return {_PREFIX + name: column for name, column in self.columns.items()}

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        own = (key for key in memory if key.startswith(_PREFIX))
        self.columns = {key.removeprefix(_PREFIX): np.array(memory[key]) for key in own}
