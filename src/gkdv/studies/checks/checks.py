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
    # Why it fails, if that is a known difference from the paper and no fault.
    known_difference: str = ""

    @property
    def threshold(self) -> str:
        if self.lowest is not None and self.highest is not None:
            return f"{self.lowest:.4g} to {self.highest:.4g}"
        if self.lowest is not None:
            return f"at least {self.lowest:.4g}"
        return "none" if self.highest is None else f"at most {self.highest:.4g}"


def judge(
    name: str,
    claim: str,
    quantity: str,
    values: Iterable[float] | Any,
    *,
    lowest: float | None = None,
    highest: float | None = None,
    margins: Iterable[float] | Any = 0,
    note: str = "",
    cells: Iterable[dict[str, Any]] = (),
) -> Check:
    """Judges the worst of the values. NaN stands for a case without enough trusted data.

    Such a case cannot fail a claim, but it keeps the claim from passing. The same holds for a
    value that misses by less than its margin, which is how far better data could move it.
    """
    every = np.ravel(np.asarray(values, float))
    known = ~np.isnan(every)
    measured, verdict, notes = None, "undecided", [note]
    if known.any():
        low = -math.inf if lowest is None else lowest
        high = math.inf if highest is None else highest
        with np.errstate(invalid="ignore"):
            misses = np.where(known, np.fmax(low - every, every - high), -math.inf)
        clear = misses > np.nan_to_num(np.ravel(np.asarray(margins)), nan=math.inf, posinf=math.inf)
        candidates = np.flatnonzero(clear if clear.any() else known)
        worst = float(every[candidates[misses[candidates].argmax()]])
        measured = worst if math.isfinite(worst) else None
        if clear.any():
            verdict = "fail"
        elif close := int((misses > 0).sum()):
            notes.insert(0, f"{close} of {every.size} cases miss by too little to tell.")
        elif known.all() and (lowest, highest) != (None, None):
            verdict = "pass"
    if missing := int((~known).sum()):
        notes.insert(0, f"{missing} of {every.size} cases have too few trusted points.")
    note = " ".join(notes).strip()
    return Check(name, claim, quantity, measured, lowest, highest, verdict, note, list(cells))
