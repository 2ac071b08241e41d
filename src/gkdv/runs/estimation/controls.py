"""Chooses the control runs that tell the error of a fixed-step run.

A control uses a fifth-order scheme whatever the run uses, so nothing rests on the run's own order
or on the tolerance of its iteration. Its stretch is its step over the run's.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.schemes.etdrk5 import Etdrk5
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import RunSpec

FINER = 1 / 2  # The stretch of a control that is sure to be more accurate than its run.
WIDENING = 1.5  # Of n. Spectra fall fast, so this shows most of the error in space, cheaply.
# A control with longer steps is still the more accurate if it takes this many,
MIN_STEPS = 1000
MAX_COURANT = 0.125  # and if u0 turns its highest mode by no more than this in a step.
CHEAP = 4e6  # Steps times n. Up to here, a run takes less time than a job needs to start.


class Controls(NamedTuple):
    """Two controls that differ in n alone, and so tell the errors in time and in space apart."""

    in_time: RunSpec  # It has the run's n.
    in_space: RunSpec


def control(run: RunSpec, stretch: float) -> RunSpec:
    """Returns a control with more modes, which tells the whole error."""
    # Halving a step that is longer than the run would change nothing.
    tau = stretch * min(run.tau, run.t_end or math.inf)
    n = 2 * run.n if stretch == FINER else 2 * math.ceil(WIDENING * run.n / 2)
    return control_with(run, n, tau)


def control_with(run: RunSpec, n: int, tau: float) -> RunSpec:
    """Returns a control with this n and this step."""
    evaluations = Etdrk5.evaluations * run.t_end / tau
    compiled = run.compiled or cost.is_worth_compiling(evaluations, n, run.model)
    return RunSpec(run.problem, run.times, read_scheme(Etdrk5.name), n, tau, None, compiled)


def successive_controls(run: RunSpec) -> list[RunSpec]:
    """Returns a quick control, which can show that a run is good, and a closer one for if not."""
    return [control(run, stretch) for stretch in ((4, 1) if _is_low_order(run) else (2, FINER))]


@cache
def paired_controls(run: RunSpec) -> Controls:
    """Returns controls that can be planned beforehand, with the longest step that is safe."""
    if run.model.is_general:  # Its u0 does not tell how fast it will move.
        allowed: tuple[int, ...] = ()
    elif _is_low_order(run):
        allowed = (8, 4, 2, 1)
    else:
        allowed = (2,) if run.steps * run.n > CHEAP else ()
    speed = np.abs(run.model.polynomial_flux.speed(run.u0.sketch.sample(2 * run.n))).max()
    courant = run.tau * speed * WIDENING * math.pi * run.n / run.u0.length
    most = min(run.steps / MIN_STEPS, MAX_COURANT / courant if courant else math.inf)
    wider = control(run, next((stretch for stretch in allowed if stretch <= most), FINER))
    return Controls(replace(wider, n=run.n), wider)


def _is_low_order(run: RunSpec) -> bool:
    return (run.scheme.order or math.inf) <= 2
