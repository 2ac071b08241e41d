"""A run with a given n and tau knows its error, here against exact solutions."""

import numpy as np
import pytest

from gkdv.inputs.exact import read_exact
from gkdv.inputs.statement import Statement
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.estimation import checked
from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.computation import record, start
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.spec import run_spec

DOMAIN, SOLITON = (-20.0, 20.0), "2*sech(x - 4*t)^2"


def spec(scheme="cn", n=256, tau=0.002, u0="2*sech(x)^2", times=(0, 0.05, 0.2)):
    problem = Statement("u_t + 6*u*u_x + u_xxx = 0", u0, DOMAIN).at({})
    sizes = {"n": n, "tau": tau, "t_end": times[-1], "save_times": times, "compiled": False}
    return run_spec(scheme=read_scheme(scheme), problem=problem, fixed_point=FixedPoint(), **sizes)


@pytest.mark.parametrize("scheme", ["cn", "lawson-rk2", "etdrk4", "etdrk5"])
@pytest.mark.parametrize(("n", "tau"), [(256, 0.002), (256, 0.02), (64, 0.002), (32, 0.05)])
def test_estimate_covers_the_error_and_leaves_the_run_alone(scheme, n, tau):
    run = perform(checked.checked(spec(scheme, n, tau)))
    np.testing.assert_array_equal(run.states, perform(spec(scheme, n, tau)).states)
    error = read_exact(SOLITON, DOMAIN).errors(run.states, run["t"], 0).values
    estimate = run["error_estimate"]
    assert (error <= estimate).all()
    assert (estimate <= np.maximum(10 * error, checked.GOOD)).all()


def test_a_mode_of_u0_that_both_solves_miss_is_in_the_error():
    run = perform(checked.checked(spec(n=16, u0="sin(pi*x/20) + 0.1*sin(100*pi*x/20)")))
    assert run["error_estimate"].min() >= 0.1 / np.sqrt(2)


@pytest.mark.parametrize("stop_in", ["own", 0, 1])
def test_it_goes_on_from_a_checkpoint_in_any_of_its_solves(tmp_path, stop_in):
    task = checked.checked(spec(n=64))
    checkpoint, first = Checkpoint(tmp_path, task, 1), start(task)

    def stop(running):
        memory = running.state_dict()
        if memory.get("stage", "own") == stop_in and memory.get("control_step", memory["step"]) > 0:
            checkpoint.write(running)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        first.run(stop)
    checkpoint.resume(second := start(task))
    assert second.progress == first.progress
    second.run(lambda _: None)
    assert record(task, second, 0).attrs["checksum"] == perform(task).attrs["checksum"]
