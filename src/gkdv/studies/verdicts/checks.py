"""A claim, what was measured, and whether that bears it out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Check:
    name: str
    claim: str
    quantity: str  # What `measured` is.
    measured: float | None
    lowest: float | None
    highest: float | None
    verdict: str  # "pass", "fail" or "undecided"
    note: str = ""
    cells: list[dict[str, Any]] = field(default_factory=list)

    @property
    def threshold(self) -> str:
        if self.lowest is not None and self.highest is not None:
            return f"{self.lowest:.4g} to {self.highest:.4g}"
        if self.lowest is not None:
            return f"at least {self.lowest:.4g}"
        return f"at most {self.highest:.4g}"


def judge(
    name: str,
    claim: str,
    quantity: str,
    values: Iterable[float] | Any,
    *,
    lowest: float | None = None,
    highest: float | None = None,
    note: str = "",
    cells: Iterable[dict[str, Any]] = (),
) -> Check:
    """Judges the worst of the values. NaN stands for a case without enough trusted data.

    Such a case cannot fail a claim, but it keeps the claim from passing.
    """
    every = np.ravel(np.asarray(values, float))
    known = every[~np.isnan(every)]
    measured, verdict = None, "undecided"
    if known.size:
        low = -math.inf if lowest is None else lowest
        high = math.inf if highest is None else highest
        with np.errstate(invalid="ignore"):
            worst = float(known[np.fmax(low - known, known - high).argmax()])
        measured = worst if math.isfinite(worst) else None
        if not low <= worst <= high:
            verdict = "fail"
        elif known.size == every.size:
            verdict = "pass"
    if missing := every.size - known.size:
        note = f"{missing} of {every.size} cases have too few trusted points. {note}".strip()
    return Check(name, claim, quantity, measured, lowest, highest, verdict, note, list(cells))
