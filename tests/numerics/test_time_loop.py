"""What holds for every scheme, whatever its formula."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from support import builtin_scheme, every_scheme, rough, states

import gkdv
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.stepping import loop

SMALL = {"u0": "sin(x)", "k": 3, "eps": 0.3, "n": 64}


@every_scheme
def test_end_time_between_steps_is_met(scheme):
    run = gkdv.solve(**SMALL, tau=0.001, t_end=0.0559, scheme=scheme)
    finer = gkdv.solve(**SMALL, tau=0.0559 / 100, t_end=0.0559, scheme="etdrk4")
    assert run["t"].values.tolist() == [0, 0.0559]
    assert np.abs(run["u"] - finer["u"]).max() < 1e-6  # Ending at 0.056 would give 1e-4.


@pytest.mark.parametrize(("tau", "t_end", "steps"), [(0.1, 1, 10), (0.1, 0.3, 3), (0.3, 0.9, 3)])
@every_scheme
def test_round_off_adds_no_step(scheme, tau, t_end, steps):
    run = gkdv.solve(u0="0.1*sin(x)", k=3, eps=0.3, n=32, tau=tau, t_end=t_end, scheme=scheme)
    assert run.attrs["steps"] == steps


def test_steps_are_counted_by_the_scheme_itself():
    taken = []

    class Counting:
        def __init__(self, equation, tau):
            self.tau = tau

        def step(self, u_hat):
            taken.append(self.tau)
            return u_hat

    gkdv.solve(**SMALL, tau=0.1, t_end=1, scheme=Counting)
    assert taken == [0.1] * 10


def test_steps_that_wait_for_the_processor_still_report_progress(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now, process_time=lambda: 0)
    monkeypatch.setattr(loop, "time", clock)

    class Waiting:
        def __init__(self, equation, tau):
            pass

        def step(self, u_hat):
            clock.now += 1
            return u_hat

    equation, reported = Equation(Model.paper(2, 0), 2, 1), []
    integration = loop.Integration(equation, Waiting, np.zeros(2, complex), 0.1, [1])
    integration.run(lambda at: reported.append(at.tally.step))
    assert reported == list(range(11))


@pytest.mark.parametrize("tau", [1e-2, 4e-5], ids=["short", "long"])
@builtin_scheme
def test_save_times_leave_the_final_bits(scheme, tau):
    problem = {**SMALL, "tau": tau, "t_end": 0.2, "scheme": scheme}
    plain, again = gkdv.solve(**problem), gkdv.solve(**problem)
    saving = gkdv.solve(**problem, save_times=[0.01234, 0.05, 0.1999])
    assert plain.attrs["engine"] == ("numpy" if tau == 1e-2 else "compiled")
    assert saving["t"].values.tolist() == [0.01234, 0.05, 0.1999, 0.2]
    assert (
        states(plain)[-1].tobytes() == states(saving)[-1].tobytes() == states(again)[-1].tobytes()
    )


def test_save_times_leave_the_history_of_a_users_multistep_scheme():
    class AdamsBashforth:
        def __init__(self, equation, tau):
            self.equation, self.tau, self.last = equation, tau, None

        def step(self, u_hat):
            slope = self.equation.nonlinear(u_hat)
            last, self.last = slope if self.last is None else self.last, slope
            return u_hat + self.tau * (1.5 * slope - 0.5 * last)

    problem = {**SMALL, "tau": 0.01, "t_end": 0.1, "scheme": AdamsBashforth}
    saving = gkdv.solve(**problem, save_times=[0.033, 0.05])
    assert states(saving)[-1].tobytes() == states(gkdv.solve(**problem))[-1].tobytes()


@rough
@every_scheme
def test_no_aliasing_into_mode_one(scheme):
    run = gkdv.solve(u0="cos(5*x)", k=3, eps=0.1, n=16, tau=1e-3, t_end=0.1, scheme=scheme)
    assert abs(states(run)[-1, 1]) < 1e-15


@every_scheme
def test_blow_up_raises_with_the_finite_part(scheme):
    with pytest.raises(gkdv.RunFailed, match="tau") as caught:
        gkdv.solve(u0="10*sin(x)", k=5, eps=0.1, n=128, tau=0.1, t_end=1, scheme=scheme)
    run = pickle.loads(pickle.dumps(caught.value)).run
    assert run.attrs["status"] in ("diverged", "non_finite")
    assert run.attrs["failed_step"] < 10
    assert run["t"].values.tolist() == [0]
    assert all(np.isfinite(variable).all() for variable in run.values())


@builtin_scheme
def test_compiled_blow_up_raises_too(scheme):
    with pytest.raises(gkdv.RunFailed) as caught:
        gkdv.solve(u0="10*sin(x)", k=5, eps=0.1, n=128, tau=0.1, t_end=1000, scheme=scheme)
    assert caught.value.run.attrs["engine"] == "compiled"
    assert caught.value.run.attrs["failed_step"] < 10


@every_scheme
def test_float32_input_computes_in_double(scheme):
    single = np.sin(np.linspace(-np.pi, np.pi, 128, endpoint=False)).astype(np.float32)
    numbers = {"eps": np.float32(0.25), "tau": np.float32(1 / 64), "t_end": np.float32(0.125)}
    run = gkdv.solve(u0=single, k=3, n=64, scheme=scheme, **numbers)
    doubles = {key: float(value) for key, value in numbers.items()}
    expected = gkdv.solve(u0=single.astype(float), k=3, n=64, scheme=scheme, **doubles)
    assert run["u"].dtype == np.float64
    assert states(run).tobytes() == states(expected).tobytes()


def test_a_million_modes():
    run = gkdv.solve(u0="sin(x)", k=2, eps=0, n=2**20, tau=1e-7, t_end=2e-7, scheme="lawson-rk2")
    x, u = run["x"].values, run["u"].values[-1]
    assert np.abs(u - np.sin(x - 2e-7 * u)).max() < 1e-13
