"""Steps on a coarse grid and a fine box must be those of one fine grid, or say how far they are."""

import math
import pickle

import numpy as np
import pytest
from support.convolution import both_signs, product, upper_half

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows import zone_steps
from gkdv.numerics.adaptive.windows.two_grids import TwoGrids
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.adaptive.windows.zone_search import ZoneSearch
from gkdv.numerics.adaptive.windows.zones import Allowance, ramp
from gkdv.numerics.spectral import space
from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request

N, LEAK = 4096, 1e-7
X = space.grid(2 * N, (0, 2 * np.pi))
KDV = "u_t + u*u_x + 1e-7*u_xxx"
ALLOWANCE = Allowance(LEAK, held_mode=0, seeds=LEAK / 100)


@pytest.fixture(autouse=True)
def few_steps_are_worth_two_grids(monkeypatch):
    for name in ("SETUP_EVALUATIONS", "SETUP_POINTS", "LEAST_PASS_COST"):
        monkeypatch.setattr(zone_steps, name, 0)


def stepper_for(equation=KDV, t_end=0.01, u0="sin(x)", **more):
    """Its steps are taken in NumPy. The default u0 leaves the scale of the equation as it is."""
    spec = parse_request(
        equation=equation, u0=f"sqrt(2)*({u0})", domain=(0, 2 * np.pi), t_end=t_end, **more
    )
    stepper = WindowStepper(execute_accurately.start(spec).problem, t_end, 2**16)
    stepper.is_long, stepper.is_lean, stepper.evaluations = False, False, -math.inf
    return stepper


def packet(place, carrier=500, width=0.03, height=0.1):
    offset = (X - place + np.pi) % (2 * np.pi) - np.pi
    return height * np.exp(-((offset / width) ** 2)) * np.cos(carrier * offset)


def state_of(*parts):
    return space.resize(space.interpolate(sum(parts) + 0 * X), N)


def zones_of(state, stepper, allowance=ALLOWANCE, travel=0.0):
    found = ZoneSearch(state, stepper.grid(N), allowance, stepper.problem.state).find(travel, 0.8)
    return found and found.zones


def window_of(span, steps, max_speed=1.0, speed=0.0):
    fields = dict.fromkeys(Window._fields, 0.0) | Window._field_defaults
    given = {"end": span, "tau": span / steps, "steps": steps, "n": N, "speed": speed}
    return Window(**fields | given | {"max_speed": max_speed, "allowance": ALLOWANCE})


def on_both(stepper, state, window):
    """Returns the window as it was taken, once its state is shown to be that of one grid."""
    two = zone_steps.runge_kutta(stepper, state, window)
    one = stepper.advance(state, 0.0, window.tau, window.speed, window.steps)
    assert sizes.distance(two.state, one) <= 2 * two.window.leak + 1e-13 <= 2 * LEAK
    assert two.state[0] == state[0]
    return two.window


@pytest.mark.parametrize("sharpness", [10, 20, 28])
def test_a_ramp_has_no_spectrum_beyond_twice_its_sharpness(sharpness):
    x = np.arange(4096) / 1024
    spectrum = np.abs(space.modes_of(ramp(x, sharpness) - ramp(x - 2, sharpness)))
    assert spectrum[np.arange(spectrum.size) * np.pi / 2 > 2 * sharpness].max() < np.exp(-sharpness)


@pytest.mark.parametrize(
    ("places", "count"),
    [([2], 1), ([0], 1), ([1, 4], 2), ([1, 1.3], 1), ([6.2, 0.2], 1), ([0.01, 2, 4.5], 3)],
    ids=["one", "across the ends", "two", "merged", "merged across the ends", "three"],
)
@pytest.mark.parametrize("k", [2, 3])
def test_the_nonlinear_term_is_the_convolution(places, count, k):
    stepper = stepper_for(f"u_t + (u^{k})_x + 1e-7*u_xxx")
    state = state_of(np.sin(X + 1), *map(packet, places))
    grids = TwoGrids(stepper.grid(N), zones_of(state, stepper))
    assert len(grids.zones.runs) == count and grids.box_share < 0.2 * count
    assert sizes.distance(grids.merged(grids.split(state)), state) < LEAK / 10
    term = grids.merged(stepper.nonlinear_term(grids.runge_kutta(0.1, 0.0), grids.split(state)))
    exact = upper_half(product(both_signs(state), k))[: state.size]
    assert sizes.norm((term - exact)[1:]) < LEAK / 10


@pytest.mark.parametrize(
    "equation",
    [KDV, "u_t + u^2*u_x - 1e-6*u_xxt + 2*u_x", "u_t + u*u_x + 1e-4*H(u_xx) - 1e-5*u_xx"],
)
def test_steps_are_those_of_one_grid_and_can_be_repeated(equation):
    stepper, state = stepper_for(equation), state_of(np.sin(X), packet(0, 300), packet(2, 300))
    window = on_both(stepper, state, window_of(0.003, 12, speed=0.5))
    assert len(window.zones.runs) == 2
    again = zone_steps.runge_kutta(stepper, state, pickle.loads(pickle.dumps(window)))
    first = zone_steps.runge_kutta(stepper, state, window_of(0.003, 12, speed=0.5))
    assert np.array_equal(again.state, first.state)


def test_a_fast_wave_is_followed_although_it_would_come_round_the_box():
    stepper, state = stepper_for("u_t + u*u_x + 1e-4*u_xxx"), state_of(packet(3, 600, 0.02, 1e-4))
    box = TwoGrids(stepper.grid(N), zones_of(state, stepper))
    span = 2 * np.pi * box.box_share / (3e-4 * 600**2)  # It is then back where it began.
    window = on_both(stepper, state, window_of(span, 40, max_speed=1e-4))
    assert not window.zones or window.zones.box_cells / window.zones.cells > 2 * box.box_share


def test_a_shock_that_forms_outside_gets_a_zone(monkeypatch):
    monkeypatch.setattr(zone_steps, "WORTH_BELOW", 1.5)  # On so small a grid, a second try is dear.
    stepper = stepper_for()
    state = state_of(packet(1, height=0.001), packet(4, carrier=0, width=0.08, height=1))
    assert len(zones_of(state, stepper).runs) == 1
    assert len(on_both(stepper, state, window_of(0.054, 54)).zones.runs) == 2


def test_a_harmonic_beyond_the_coarse_grid_is_not_lost():
    # On 768 cells the fifth harmonic of the mode 150 has the alias 18, which looks resolved.
    stepper = stepper_for("u_t + u^4*u_x + 1e-12*u_xxx", t_end=1e-4)
    state = state_of(packet(1, height=0.01), 0.2 * np.cos(150 * X))
    assert zones_of(state, stepper)
    on_both(stepper, state, window_of(1e-4, 20))


def test_one_grid_is_used_where_two_would_not_serve():
    stepper, state = stepper_for(), state_of(np.sin(X), packet(2))
    assert zones_of(state, stepper)
    assert not zones_of(state + state_of(1e-5 * np.cos(900 * X)), stepper)
    assert not zones_of(state, stepper, ALLOWANCE._replace(held_mode=900))
    assert not zones_of(state, stepper, travel=3)
    assert not zones_of(state, stepper_for(u0="sin(x) + 1e-8*cos(900*x)"))


def test_the_coarse_grid_stays_coarse_under_a_high_power():
    stepper, state = stepper_for("u_t + u^14*u_x + 1e-7*u_xxx"), state_of(np.sin(X), packet(2))
    assert zones_of(state, stepper)
    assert not zones_of(state, stepper, ALLOWANCE._replace(held_mode=1200))


@pytest.mark.parametrize(
    ("symbol", "is_smooth"),
    [
        ("sqrt(tanh(xi/300)/(xi/300))", True),
        ("abs(xi)^0.5", True),
        ("abs(abs(xi) - 900)", False),
        ("exp(-((abs(xi) - 900)/3)^2)", False),
    ],
)
def test_the_symbol_must_be_smooth_where_the_box_has_its_modes(symbol, is_smooth):
    stepper = stepper_for("u_t + u*u_x + K(u_x) + 1e-7*u_xxx", operators={"K": symbol})
    assert bool(zones_of(state_of(np.sin(X), packet(2)), stepper)) == is_smooth
