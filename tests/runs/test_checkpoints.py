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
