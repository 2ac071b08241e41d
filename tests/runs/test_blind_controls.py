"""Errors that a fixed-step run shares with its controls, against an independent solver."""

from functools import cache

import numpy as np
import pytest
from support.battery import TAU, Case
from support.integrating_factor import distances, true_solution

from gkdv.numerics.schemes import builtin_schemes
from gkdv.runs.estimation import witness
from gkdv.runs.estimation.checked import CheckedSpec, checked
from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.computation import record, start
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.request import parse_request
from gkdv.studies.errors.references import FixedReference


def carrier(mode, height, sidebands):
    return [(mode, height, 0), (mode - 1, sidebands, 0), (mode + 1, sidebands, 0)]


def harmonic(power, which, height, t_end, mode=4):
    """The wave cos(x), with the fifth-order dispersion at which this harmonic keeps up with it."""
    linear = {3: 1, 5: (which**3 - which) / (which**5 - which)}
    flux = [0] * (power - 2) + [1 / power]
    return Case(flux, linear, t_end, [(mode, height, 0)], length=TAU * mode)


CASES = {
    "mKdV carrier": Case([0, 1 / 3], {3: 1}, 2, carrier(10, 0.3, 0.03)),
    "KdV carrier": Case([3], {3: 1}, 4, carrier(6, 0.3, 0.01)),
    "quintic carrier": Case([0, 0, 0, 0.2], {3: 1}, 1, carrier(7, 0.6, 0.05)),
    "Benjamin-Ono carrier": Case(
        [0, 1 / 3],
        {},
        20,
        carrier(9, 0.1, 0.01),
        nonlocal_terms=(("-H(u_xx)", lambda xi: -1j * xi**2, {}),),
    ),
    "ripple on a mean": Case([0.5], {3: 1}, 1, [(0, 0.2, 0), (1, 0.05, 0), (14, 5e-4, 0)]),
    "faint parents": Case([0.5], {3: 1, 5: 3 / 35}, 60, [(3, 0.2, 0), (1, 1e-3, 1)]),
    "second harmonic": harmonic(2, 2, 0.01, 100),
    "third harmonic": harmonic(3, 3, 0.03, 300),
    "third harmonic in two stages": harmonic(2, 3, 0.05, 300),
    "fifth harmonic": harmonic(5, 5, 0.2, 100),
    "growing band": Case([0.5], {2: -0.95, 4: -2, 6: -1}, 160, [(2, 0.1, 0)], length=TAU * 10),
    "Kuramoto-Sivashinsky": Case([0.5], {2: 1, 4: 1, 0: 0.2}, 300, [(1, 0.1, 0)], length=TAU * 16),
}
PROBLEMS = [
    *(("mKdV carrier", scheme, 128, 0.05) for scheme in builtin_schemes()),
    *(("third harmonic", scheme, 10, 0.25) for scheme in builtin_schemes()),
    ("KdV carrier", "etdrk4", 64, 0.25),
    ("KdV carrier", "etdrk5", 48, 0.125),
    ("quintic carrier", "etdrk5", 48, 0.125),
    ("Benjamin-Ono carrier", "etdrk4", 64, 0.5),
    ("ripple on a mean", "etdrk4", 48, 0.025),
    ("faint parents", "etdrk4", 16, 3),
    ("second harmonic", "lawson-rk4", 8, 0.1),
    ("third harmonic in two stages", "etdrk5", 8, 0.25),
    ("fifth harmonic", "etdrk4", 18, 0.1),
    ("growing band", "etdrk4", 6, 1),
    ("growing band", "cn", 4, 0.5),
    ("Kuramoto-Sivashinsky", "strang", 6, 0.5),
]
BLIND = [
    ("mKdV carrier", "etdrk4", 128, 0.05),
    ("ripple on a mean", "etdrk4", 48, 0.025),
    ("growing band", "etdrk4", 6, 1),
    ("third harmonic", "etdrk5", 10, 0.25),
]


@cache
def truth(name):
    states, doubt = true_solution(CASES[name], 1e-4 * CASES[name].size)
    assert doubt.max() < 1e-4 * CASES[name].size
    return states


def spec(name, scheme, n, tau):
    arguments = CASES[name].arguments
    del arguments["accuracy"]
    times = np.linspace(0, arguments["t_end"], arguments.pop("saves") + 1)
    return parse_request(**arguments, scheme=scheme, n=n, tau=tau, save_times=times)


@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_the_estimate_covers_what_the_controls_miss_too(problem):
    """With -s, this prints the figures in docs/trust.md."""
    run = perform(checked(spec(*problem)))
    assert run.completed
    errors, estimates = distances(run.states, truth(problem[0]))[1:], run["error_estimate"][1:]
    print(f"error over estimate: {(errors / estimates).max():.2f}")
    assert (errors <= estimates).all()
    # This scheme keeps the resonance that its control drops, and is blamed for the difference.
    assert estimates[-1] <= 10 * errors[-1] or problem[1] == "lawson-rk4"


@pytest.mark.parametrize("problem", BLIND, ids=str)
def test_a_reference_knows_the_error_that_its_controls_share(problem):
    reference = FixedReference(spec(*problem))
    found = reference.states(perform, reference.spec.times[1:])
    errors = distances(np.array([each.state for each in found]), truth(problem[0])[1:])
    assert (errors <= [sum(each.own_errors(0).values()) for each in found]).all()
    parts = found[-1].own_errors(0)
    needs_modes = max(parts, key=parts.get) == "under_resolved_reference"
    assert needs_modes == (problem[0] in ("growing band", "third harmonic"))


@pytest.mark.parametrize("problem", BLIND, ids=str)
def test_an_error_too_dear_to_establish_is_bounded_or_unknown(problem, monkeypatch):
    monkeypatch.setattr(CheckedSpec, "witness_seconds", 0.0)
    run = perform(checked(spec(*problem)))
    errors = distances(run.states, truth(problem[0]))
    assert not (run["error_estimate"] < errors)[1:].any()
    assert np.isnan(run["error_estimate"][-1]) == ("error is unknown" in run.attrs["warnings"])


@pytest.mark.parametrize(
    "problem",
    [
        {"k": 5, "eps": 0.025, "u0": "1.1*sin(x + pi)", "t_end": 0.2, "n": 256, "tau": 0.002},
        {"k": 2, "eps": 1, "u0": "12*sech(x)^2", "domain": (-20, 20), "t_end": 0.2}
        | {"n": 256, "tau": 0.002},
    ],
)
def test_an_ordinary_run_needs_no_witness(problem, monkeypatch):
    task, started = checked(parse_request(**problem, scheme="cn")), []
    monkeypatch.setattr(witness, "control_with", lambda *given: started.append(given))
    assert perform(task).completed
    assert not started


def test_it_goes_on_from_a_checkpoint_that_was_written_during_a_witness(tmp_path):
    task = checked(spec(*BLIND[0]))
    checkpoint, first = Checkpoint(tmp_path, task, 1), start(task)

    def stop(running):
        memory = running.state_dict()
        if memory.get("stage") == 1 and memory["control_saved"] == len(task.times):
            checkpoint.write(running)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        first.run(stop)
    second = start(task)
    assert checkpoint.resume(second)
    second.run(lambda _: None)
    assert record(task, second, 0).attrs["checksum"] == perform(task).attrs["checksum"]
