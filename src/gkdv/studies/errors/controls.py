"""Two control runs for each reference, which tell its error in time and in space.

Both use a fifth-order scheme, whatever the reference uses, so nothing rests on the reference's
order or on its iteration's tolerance. They share a step, and differ in n alone.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.runs.specs.spec import RunSpec

SCHEME = "etdrk5"
FINER = 1 / 2
LEAST_STEPS = 1000  # For a control with longer steps than its reference,
MAX_COURANT = 0.125  # and the most that u0 may then turn the highest mode in a step.
CHEAP = 4e6  # Steps times n. Up to here, a run takes less time than a job needs to start.


class Controls(NamedTuple):
    in_time: RunSpec  # With the reference's n.
    in_space: RunSpec


@cache
def controls(reference: RunSpec) -> Controls:
    stretch = _stretch(reference)
    # Halving a step that is longer than the run would change nothing.
    tau = stretch * min(reference.tau, reference.t_end or math.inf)
    in_time = replace(reference, scheme=read_scheme(SCHEME), tau=tau, fixed_point=None)
    in_time = replace(in_time, compiled=reference.compiled or reference.steps > LEAST_STEPS / 4)
    wider = 2 * reference.n if stretch == FINER else 2 * math.ceil(0.75 * reference.n)
    return Controls(in_time, replace(in_time, n=wider))


def _stretch(reference: RunSpec) -> float:
    """The controls' step over the reference's: as large as leaves them the more accurate."""
    if (reference.scheme.order or math.inf) <= 2:
        allowed: tuple[int, ...] = (8, 4, 2, 1)
    else:
        allowed = (2,) if reference.steps * reference.n > CHEAP else ()
    speed = np.abs(reference.model.speed(reference.u0.sample(2 * reference.n))).max()
    courant = reference.tau * speed * 1.5 * math.pi * reference.n / reference.u0.length
    most = min(reference.steps / LEAST_STEPS, MAX_COURANT / courant if courant else math.inf)
    return next((stretch for stretch in allowed if stretch <= most), FINER)
