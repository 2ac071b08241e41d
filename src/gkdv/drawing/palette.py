"""Gives each eps one colour and marker for all figures of a config."""

import math
from collections.abc import Iterable

# The colour-blind-safe set of Okabe and Ito, with Paul Tol's indigo and wine for its yellow.
COLORS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"),
    *("#56B4E9", "#332288", "#882255", "#555555"),
)
MARKERS = "osD^vP<>"  # With one marker fewer than colours, a pair repeats only after 72 curves.


def assign_slots(every_eps: Iterable[float]) -> dict[float, int]:
    """A slot follows from eps itself where it can, so adding one eps recolours no other."""

    def rung(eps: float) -> float:
        return math.log2(0.1 / abs(eps)) if abs(eps) > 0 else -1.0 if eps == 0 else 0.0

    slots: dict[float, int] = {}
    for eps in sorted(set(every_eps), key=lambda eps: (abs(rung(eps) - round(rung(eps))), -eps)):
        taken = set(slots.values())
        preferred = [(round(rung(eps)) + shift) % len(COLORS) for shift in range(len(COLORS))]
        slots[eps] = next((slot for slot in preferred if slot not in taken), len(slots))
    return slots
