"""etdrk4-relaxed, which moves the clock as well as the state."""

import numpy as np
import pytest
from support import rough, states
from support.convolution import Oracle, both_signs, random_model, random_state, upper_half
from support.waves import two_solitons

import gkdv
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import INVARIANTS, Model
from gkdv.numerics.schemes.etdrk4_relaxed import Etdrk4Relaxed
from gkdv.numerics.stepping.loop import Integration
from gkdv.numerics.stepping.stepper import Stepper

RELAXED = "etdrk4-relaxed"
KDV = {"k": 2, "eps": 1, "tau": 0.1}


@pytest.mark.parametrize("compiled", [False, True], ids=["numpy", "compiled"])
@pytest.mark.parametrize("seed", range(8))
def test_steps_equal_convolution_on_rough_states(compiled, seed):
    model = Model.paper(2 + seed, 0.2) if seed < 4 else Model(**random_model(seed, True))
    u, oracle, tau = random_state(16, seed, size=0.6), Oracle(16, model, 5.0), 0.01
    expected, t = both_signs(u), 0
    for _ in range(4):
        expected, moved = oracle.etdrk4_relaxed(expected, tau)
        t += moved
    stepper = Stepper(Etdrk4Relaxed, Equation(model, 16, 5.0, compiled=compiled), tau, u)
    stepper.advance(4)
    np.testing.assert_allclose(stepper.state, upper_half(expected), rtol=0, atol=1e-10)
    assert stepper.clock_lead == pytest.approx(t - 4 * tau, abs=1e-10)


def test_two_solitons_are_five_times_more_accurate():
    def exact(x, t):
        return two_solitons(x, t, a=(0.75, 0.5), at=(-50, 50))

    problem = {**KDV, "u0": lambda x: exact(x, 0), "domain": (-200, 200), "n": 1024, "t_end": 350}
    plain, relaxed = (gkdv.solve(**problem, scheme=scheme) for scheme in ("etdrk4", RELAXED))
    errors = [np.std(run["u"].values[-1] - exact(run["x"].values, 350)) for run in (plain, relaxed)]
    assert errors[0] > 5 * errors[1]
    assert relaxed.attrs["energy_only_steps"] == 0
    assert all(abs(relaxed[name].diff("t").item()) < 1e-12 for name in INVARIANTS)


def test_a_single_soliton_runs_on_with_its_energy_alone_restored():
    problem = {**KDV, "u0": "3*sech(x/2)^2", "domain": (-40, 40), "n": 384, "t_end": 1000}
    run = gkdv.solve(**problem, boundary="periodic", scheme=RELAXED)
    x = run["x"].values % 80 - 40  # From its crest, which has gone round 12.5 times.
    assert np.abs(run["u"].values[-1] - 3 / np.cosh(x / 2) ** 2).max() < 0.1
    assert run.attrs["energy_only_steps"] > 9000
    assert abs(run["energy"].diff("t").item()) < 1e-12


@pytest.mark.parametrize("gamma", [0.93, 1.07])
def test_save_times_and_checkpoints_hold_when_steps_are_doubled_or_skipped(gamma):
    class Clock(Etdrk4Relaxed):
        def _relaxed_step(self, u_hat):
            assert abs(self.lead + 1) <= 1.5
            return u_hat + gamma * self.tau, gamma

    def start():
        equation = Equation(Model.paper(2, 1), 2, 1.0)
        return Integration(equation, Clock, np.zeros(2, complex), 0.1, [0.7, 3.33, 10])

    whole, resumed, memories = start(), start(), []
    whole.run(lambda at: memories.append({k: np.array(v) for k, v in at.state_dict().items()}))
    np.testing.assert_allclose(whole.states[:, 0], whole.times, rtol=0, atol=1e-3)
    assert abs(whole.stepper.clock_lead) < 0.06
    resumed.load_state_dict(memories[-3])
    resumed.run()
    assert resumed.states.tobytes() == whole.states.tobytes()


@pytest.mark.parametrize(
    ("equation", "u0"),
    [
        ("u_t + u*u_x + u_xxx", "0"),
        ("u_t + u^4*u_x + u_xxx", "0.7"),
        ("u_t + u*u_x + u_xxx", "1e-170*sin(x)"),
        ("u_t + u_x + u_xxx", "1 + sin(x) + cos(3*x)"),
        ("u_t + u_x", "sin(x)"),
        ("u_t = 0", "sin(x)"),
    ],
)
def test_where_etdrk4_is_exact_relaxation_changes_nothing(equation, u0):
    problem = {"equation": equation, "u0": u0, "n": 14, "tau": 0.01, "t_end": 1.005}
    plain, relaxed = (gkdv.solve(**problem, scheme=scheme) for scheme in ("etdrk4", RELAXED))
    size = np.abs(states(plain)).max()
    np.testing.assert_allclose(states(relaxed), states(plain), rtol=0, atol=1e-13 * size)
    assert relaxed.attrs["energy_only_steps"] == 0


@rough
def test_rescaling_does_not_hide_an_unstable_step():
    with pytest.raises(gkdv.RunFailed, match="Lower tau"):
        gkdv.solve(u0="sin(x)", k=2, eps=0.01, n=512, tau=0.05, t_end=0.9, scheme=RELAXED)
