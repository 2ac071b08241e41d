"""Runs that use two grids meet their accuracy, by a truth from one grid and another scheme."""

from itertools import pairwise

import numpy as np
import pytest
from support import rough, states, zoned
from support.integrating_factor import distances

import gkdv
from gkdv.numerics.adaptive.errors import noise
from gkdv.numerics.adaptive.passes import replay
from gkdv.numerics.adaptive.windows import zone_steps
from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request

pytestmark = [pytest.mark.slow, rough]


@pytest.fixture(autouse=True)
def small_runs_are_worth_compiling_for(monkeypatch):
    monkeypatch.setattr(zone_steps, "LEAST_PASS_COST", 0)


@pytest.fixture
def solvers(monkeypatch):
    """Gains the solver of each run to an accuracy."""
    made, start = [], execute_accurately.start

    def recorded(spec):
        made.append(start(spec))
        return made[-1]

    monkeypatch.setattr(execute_accurately, "start", recorded)
    return made


def checked_zones(solvers, problem, accuracy):
    """Holds a run against the truth, and returns the zones of its last pass, window by window."""
    run = gkdv.solve(**problem, accuracy=accuracy)
    size, last = solvers[0].problem.scale, solvers[0].policy.attempt.fine
    steps = sum(window.steps for window in last.windows)
    truth, doubt = zoned.true_solution(problem, run.attrs["n"], steps, accuracy * size / 4)
    errors, estimates = distances(states(run), truth), run["error_estimate"].values
    print(f"error over accuracy {errors.max() / size / accuracy:.3f}", end=", ")
    print(f"over estimate {((errors - doubt) / estimates)[1:].max():.2f}")
    assert (errors + doubt).max() < accuracy * size
    assert (errors - doubt <= estimates + 1e-14)[1:].all()
    assert estimates[-1] > size * np.linalg.norm([window.leak for window in last.windows]) > 0
    on_two = [window for window in last.windows if window.zones]
    assert sum(each.cost for each in on_two) > 0.25 * sum(each.cost for each in last.windows)
    return [window.zones for window in on_two]


@pytest.mark.parametrize("seed", range(30), ids=lambda at: f"{zoned.kind_of(at).__name__}-{at}")
def test_the_battery(solvers, seed):
    """With -s, this prints the figures in docs/two-grids.md."""
    found, kind = checked_zones(solvers, *zoned.draw(seed)), zoned.kind_of(seed)
    counts = [len(zones.runs) for zones in found]
    if kind is zoned.several:
        assert counts[-1] == 3
    elif kind is zoned.merging:
        assert (2, 1) in pairwise(counts)
    elif kind is zoned.late_shock:
        assert (1, 2) in pairwise(counts)
    elif kind is zoned.across_the_ends:
        assert any(sum(run) > zones.cells for zones in found for run in zones.runs)
    elif kind is zoned.leaving_packet:
        # The shock lies to the right of x = 50, and the packet has gone left.
        assert found[-1].runs[0][0] < 0.44 * found[-1].cells


def test_replays_by_runge_kutta(solvers, monkeypatch):
    monkeypatch.setattr("gkdv.numerics.adaptive.passes.adams_replay.MAX_TRIALS", 0)
    checked_zones(solvers, *zoned.draw(9))
    assert type(solvers[0].policy.attempt.fine) is replay.Replay


def test_a_leak_is_counted_even_if_all_passes_share_it(solvers, monkeypatch):
    """Here every pass may lose the packet, so no distance shows that it is gone."""
    problem, _ = zoned.draw(2)
    problem["u0"] += f" + {zoned.bell(3e-5, 50)}*cos(20*pi*x)"
    allowance = replay.Allowance(leak=1e-4, held_mode=0, seeds=1.0)
    monkeypatch.setattr(replay.Replay, "_allowance", lambda *_: allowance)
    run = gkdv.solve(**problem, accuracy=3e-4)
    x = np.linspace(0, zoned.LENGTH, 2**14)
    packet = 3e-5 * np.sqrt(np.mean(np.exp(-2 * (x - 50) ** 2)) / 2)
    leaks = [window.leak for window in solvers[0].policy.attempt.fine.windows]
    assert run["error_estimate"][-1] > solvers[0].problem.scale * max(leaks) > 0.9 * packet


def test_a_run_resumes_and_repeats_with_the_same_bits():
    problem, accuracy = zoned.draw(2)
    del problem["saves"]
    spec, kept = parse_request(**problem, accuracy=accuracy), []
    whole = execute_accurately.start(spec)
    whole.run(lambda solver: kept.append(solver.state_dict()))
    last = whole.policy.attempt.fine
    assert last.windows[-1].zones and last.windows[-2].zones
    for stored in kept[2 * len(kept) // 3], kept[-2]:
        resumed = execute_accurately.start(spec)
        resumed.load_state_dict(stored)
        resumed.run()
        assert resumed.result.snapshots[-1].state.tobytes() == last.state.tobytes()
        assert resumed.stepper.evaluations == whole.stepper.evaluations
    start = whole.problem.with_noise(last.first_n, last.noise_weight)
    assert np.array_equal([*last.repeated(start, whole.stepper)][-1], last.state)
    assert noise.run_twin(last, whole.stepper).amplification < 1e3
