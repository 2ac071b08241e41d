"""A pilot only plans, so its mishaps must neither end a run nor pass for an estimate."""

import numpy as np
import pytest
from support import states
from support.battery import Case
from support.integrating_factor import distances
from support.verdicts import judge

import gkdv
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request

# The chaos of Kuramoto and Sivashinsky's equation, and a shock that breaks into solitons.
STRAYING = [
    Case([0.5], {2: 1, 4: 1}, 90, [(1, 1, 0), (2, 0.5, 1)], length=60, accuracy=1e-4),
    pytest.param(Case([0.5], {3: 0.05**2}, 6, [(1, 1, 0)], accuracy=1e-4), marks=pytest.mark.slow),
]


@pytest.mark.parametrize("case", STRAYING, ids=["chaos", "solitons"])
def test_a_pilot_that_strays_is_led_and_confirms_nothing(case):
    arguments = {key: value for key, value in case.arguments.items() if key != "saves"}
    solver, is_led = execute_accurately.start(parse_request(**arguments)), []
    solver.run(lambda each: is_led.append(each.coarse.is_led))
    assert any(is_led)
    assert not solver.coarse.is_led and solver.coarse.adams_passes > 0
    verdict = judge(case)
    assert verdict.is_completed and verdict.doubt < case.accuracy / 10


def test_a_window_that_all_but_overflows_is_repeated(monkeypatch):
    problem = {"u0": "sin(x)", "k": 2, "eps": 0.1, "t_end": 2, "accuracy": 1e-6}
    sound, advance, spoilt = gkdv.solve(**problem), WindowStepper.advance, []

    def unstable_once(stepper, state, tau, speed, steps):
        reached = advance(stepper, state, tau, speed, steps)
        if steps > 2 and not spoilt:  # Probes take one step or two.
            spoilt.append(tau)
            return 1e120 * reached
        return reached

    monkeypatch.setattr(WindowStepper, "advance", unstable_once)
    run = gkdv.solve(**problem)
    assert spoilt and np.all(distances(states(run), states(sound)) < 1e-6)
