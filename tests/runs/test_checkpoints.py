from types import SimpleNamespace

import pytest
from support import AVF

from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.execution import execute, execute_accurately
from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.request import parse_request


def make_spec(scheme="cn", tau=1e-2):
    problem = {"u0": "sin(x)", "k": 3, "eps": 0.3, "n": 32, "domain": ("-pi", "pi"), "t_end": 0.3}
    times = [0, 0.01234, 0.25]
    return parse_request(
        **problem, scheme=scheme, tau=tau, save_times=times, **FixedPoint()._asdict()
    )


def interrupt(spec, folder):
    checkpoint = Checkpoint(folder, spec, 0)

    def stop(integration):
        if integration.tally.saved == 2 and integration.tally.step > 0.05 / spec.tau:
            checkpoint.write(integration)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        execute.start(spec).run(stop)
    return checkpoint.path


def finish(spec, folder):
    """Checks the result's bits, and returns the step from which it went on."""
    integration = execute.start(spec)
    Checkpoint(folder, spec, 0).resume(integration)
    first_step = integration.tally.step
    integration.run()
    resumed, whole = execute.record(spec, integration, 0), perform(spec)
    for key in ("checksum", "evaluations", "status"):
        assert resumed.attrs[key] == whole.attrs[key]
    return first_step


@pytest.mark.parametrize(
    ("scheme", "tau"),
    [*((name, tau) for name in builtin_schemes() for tau in (1e-2, 2e-5)), (AVF, 1e-2)],
    ids=lambda value: str(value)[-12:],
)
def test_resumed_run_ends_with_the_same_bits(tmp_path, scheme, tau):
    spec = make_spec(scheme, tau)
    interrupt(spec, tmp_path)
    assert finish(spec, tmp_path) > 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-50],
        lambda data: data[:1500] + b"x" * 400 + data[1900:],
    ],
)
def test_damaged_checkpoint_is_reported_and_ignored(tmp_path, caplog, damage):
    path = interrupt(make_spec(), tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    assert finish(make_spec(), tmp_path) == 0
    assert f"ignoring the damaged checkpoint {path}" in caplog.text


def test_checkpoint_of_older_code_is_reported_and_ignored(tmp_path, caplog):
    file, source = tmp_path / "avf.py", make_spec(AVF).scheme.file.read_text()
    file.write_text(source.replace("tau / implicit", "2 * tau / implicit"))
    interrupt(make_spec(f"{file}:AverageVectorField"), tmp_path)
    file.write_text(source)
    assert finish(make_spec(f"{file}:AverageVectorField"), tmp_path) == 0
    assert "ignoring the outdated checkpoint" in caplog.text


@pytest.mark.parametrize(
    "problem",
    [
        {"u0": "sin(x)", "k": 2, "eps": 0.3, "t_end": 0.1, "accuracy": 1e-9},
        {"u0": "1.1*sin(x)", "k": 5, "eps": 0.1, "t_end": 0.8, "save_times": [0.3]},
        {"u0": "cos(x)", "k": 2, "eps": 0.04, "t_end": 9, "accuracy": 1e-4},
        pytest.param(
            {"u0": "3*exp(-x^2)", "k": 7, "eps": 1, "t_end": 1, "accuracy": 1e-2},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["short", "long", "led pilot", "blow-up"],
)
def test_run_to_an_accuracy_resumes_with_the_same_bits_wherever_it_stopped(tmp_path, problem):
    spec, stops = parse_request(**problem), []
    whole = perform(spec, lambda solver: stops.append(solver.state_dict()))
    for memory in stops[1 :: len(stops) // 6]:
        checkpoint, solver = Checkpoint(tmp_path, spec, 0), execute_accurately.start(spec)
        checkpoint.write(SimpleNamespace(state_dict=memory.copy))
        checkpoint.resume(solver)
        assert solver.stepper.evaluations > 0
        solver.run()
        resumed = execute_accurately.record(spec, solver, 0)
        for key in ("checksum", "evaluations", "status", "engine"):
            assert resumed.attrs[key] == whole.attrs[key]


HEADER = """
import collections, functools, itertools, random
import numpy as np
from gkdv.numerics.schemes.adams6 import Adams6
{top}
class Mine:
    {body}
    def __init__(self, equation, tau):
        self.equation, self.tau, zero = equation, tau, np.zeros_like(equation.linear)
        {init}
    def step(self, u):
        rate = self.equation.nonlinear(u)
        {step}
        return np.exp(self.tau * self.equation.linear) * (u + self.tau * (1.5 * rate - 0.5 * old))
"""


def own(top="", body="", init="", step="old = rate"):
    return HEADER.format(top=top, body=body, init=init, step=step)


def keeping(array, **parts):
    """Returns a two-step scheme that keeps its last rate in this array."""
    return own(**parts, step=f"old = {array}.copy(); {array}[:] = rate")


RESUMED = {
    "views": own(
        init="self.history = np.array([zero, zero]); self.new, self.old = self.history",
        step="self.history[1] = self.history[0]; self.new[:] = rate; old = self.old",
    ),
    "views that swap": own(
        init="self.both = np.array([zero, zero], order='F'); self.a, self.b = self.both",
        step="self.a[:] = rate; old = self.both.sum(0) - self.a; self.a, self.b = self.b, self.a",
    ),
    "reversed and real views": own(
        init="self.back = zero[::-1]; self.parts = zero.view(float)",
        step="old = self.parts.view(complex).copy(); self.back[:] = rate[::-1]",
    ),
    "one array twice": own(
        init="self.a = self.b = zero", step="old = self.b.copy(); self.a[:] = rate"
    ),
    "the state itself": own(
        init="self.u = None",
        step="old = rate if self.u is None else self.equation.nonlinear(self.u); self.u = u",
    ),
    "the equation's array": own(
        init="self.xi = equation.wavenumbers[1:]", step="old = rate * self.xi[0]"
    ),
    "NumPy's scalars": own(
        init="self.c, self.d = np.float32(1), np.array(1.0)",
        step="self.c = self.c / 1.01; self.d[...] += 0.1; old = rate * self.c / self.d",
    ),
    "a deleted attribute": own(
        init="self.first = 0.0", step="old = rate * vars(self).pop('first', 1)"
    ),
    "constant helpers": own(
        top="WEIGHTS = {'a': np.ones(2)}\n@functools.cache\ndef one(): return 1",
        body="TABLE = (1, [2])",
        init="self.f, self.c = lambda v: v * WEIGHTS['a'][0] * self.tau, [one()]",
        step="old = self.f(rate) * one()",
    ),
    "the step of one of ours": own(
        init="self.inner = Adams6(equation, tau).step", step="return self.inner(u)"
    ),
}
NOT_TAKEN = {
    "a list": keeping("self.past[0]", init="self.past = [zero]"),
    "a class attribute": keeping("Mine.past", init="Mine.past = zero"),
    "a counter of the class": own(body="count = 0", step="Mine.count += 1; old = rate"),
    "an alias of a class attribute": keeping("self.a", init="self.a = Mine.past = zero"),
    "a global": keeping("PAST", top="PAST = np.zeros(17, complex)"),
    "a closure": keeping("self.past()", init="self.past = lambda: zero"),
    "a closure over an attribute": keeping("self.a", init="self.a = zero; self.f = lambda: zero"),
    "a default": keeping("past()", top="def past(a=np.zeros(17, complex)): return a"),
    "a cache": keeping(
        "past()", top="@functools.cache\ndef past(): return np.zeros(17, complex)", init="past()"
    ),
    "a slot": keeping("self.a", body="__slots__ = 'a', '__dict__'", init="self.a = zero"),
    "the equation": keeping("self.equation.past", init="equation.past = zero"),
    "a neighbour": own(step="import kept; kept.count += 1; old = rate"),
    "an iterator": own(top="COUNT = itertools.count(1)", step="old = rate / next(COUNT)"),
    "a generator": own(top="G = (1 for _ in range(999))", step="old = rate * next(G)"),
    "a random generator": own(top="R = np.random.default_rng(1)", step="old = rate * R.random()"),
    "the global random state": own(step="old = rate * np.random.random()"),
    "one of ours in a list": own(
        init="self.inner = [Adams6(equation, tau)]", step="return self.inner[0].step(u)"
    ),
}


def own_spec(folder, source):
    (folder / "mine.py").write_text(source)
    (folder / "kept.py").write_text("count = 0")
    return make_spec(f"{folder}/mine.py:Mine")


@pytest.mark.parametrize("kind", RESUMED)
def test_a_scheme_that_keeps_its_past_in_its_instance_resumes_with_the_same_bits(tmp_path, kind):
    interrupt(own_spec(tmp_path, RESUMED[kind]), tmp_path)
    assert finish(own_spec(tmp_path, RESUMED[kind]), tmp_path) > 0


@pytest.mark.parametrize("kind", NOT_TAKEN)
def test_a_scheme_that_keeps_its_past_elsewhere_gets_no_checkpoint(tmp_path, caplog, kind):
    assert not interrupt(own_spec(tmp_path, NOT_TAKEN[kind]), tmp_path).exists()
    assert "no checkpoints" in caplog.text
