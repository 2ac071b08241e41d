"""What a user's class can ask of the equation, report of itself, and be given."""

import re

import numpy as np
import pytest
from support import ROOT

import gkdv
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.runs import job
from gkdv.runs.execution import execute
from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.request import parse_request

SAV = f"{ROOT}/config/examples/sav.py:Sav"
DIFFERENCES = f"{ROOT}/config/examples/finite_difference.py:CentredDifferences"
KDV = "u_t + u*u_x + u_xxx = 0"
SMALL = {"equation": KDV, "u0": "cos(x) + sin(2*x)/3", "n": 32, "tau": 0.01, "t_end": 0.1}


def equation_of(**problem):
    return execute.equation_of(parse_request(**{"u0": "0", "tau": 0.1, "t_end": 1} | problem))


def test_the_grid_and_the_integral_agree_with_sums_of_sines_in_every_mode():
    equation, rng = equation_of(equation=KDV, n=8, domain=(1, 4)), np.random.default_rng(0)
    a, b = rng.normal(size=(2, 5)) + 1j * rng.normal(size=(2, 5))

    def values(state, x):
        waves = state[1:, None] * np.exp(2j * np.pi / 3 * np.arange(1, 5)[:, None] * (x - 1))
        return state[0].real + 2 * waves.real.sum(0)

    np.testing.assert_allclose(equation.x, 1 + 3 * np.arange(8) / 8)
    np.testing.assert_allclose(equation.to_grid(a), values(a, equation.x), atol=1e-13)
    rough = rng.normal(size=8)
    np.testing.assert_allclose(values(equation.from_grid(rough), equation.x), rough, atol=1e-13)
    fine = 1 + 3 * np.arange(50) / 50
    assert equation.inner(a, b) == pytest.approx(3 * np.mean(values(a, fine) * values(b, fine)))
    for wrong in (a, np.ones(8, complex)):
        with pytest.raises(ValueError, match="the grid holds n = 8 real values"):
            equation.from_grid(wrong)


def test_the_forcing_is_the_right_side_without_u():
    text = "2*u_t - u_xxt + u*u_x = sin(x - t) + (cos(2*x))_x + u*cos(x)"
    equation = equation_of(equation=text, n=16, domain=(1, "1 + 2*pi"))
    expected = np.sin(equation.x - 0.3) / 2 - np.sin(2 * equation.x)
    np.testing.assert_allclose(equation.to_grid(equation.forcing(0.3)), expected, atol=1e-13)
    assert not equation_of(equation=KDV, n=16).forcing(0.3).any()


class HeunOnTheGrid:
    """It sends each stage through the grid, and so must say the time."""

    def __init__(self, equation, tau):
        self.equation, self.tau = equation, tau

    def rate(self, u, t):
        u_hat = self.equation.from_grid(u)
        return self.equation.to_grid(self.equation.linear * u_hat + self.nonlinear(u_hat, t))

    def nonlinear(self, u_hat, t):
        return self.equation.nonlinear(u_hat, t)

    def step(self, u_hat, t):
        u = self.equation.to_grid(u_hat)
        first = self.rate(u, t)
        second = self.rate(u + self.tau * first, t + self.tau)
        return self.equation.from_grid(u + self.tau * (first + second) / 2)


def test_a_step_that_takes_the_time_keeps_its_order_between_steps_and_from_a_run():
    equation = "u_t + u*u_x + (1 + sin(3*t))*u_xxx/50 + u/3 = cos(t) + sin(x - 2*t)/4"
    first = gkdv.solve(equation=equation, u0="cos(x)/4", t_end=0.3, n=24, tau=0.01, scheme="etdrk4")
    given = {"equation": equation, "u0": first, "t_end": 0.2 + 1 / 300, "n": 24}
    truth = gkdv.solve(**given, tau=0.005, scheme="etdrk4")
    runs = [gkdv.solve(**given, tau=tau, scheme=HeunOnTheGrid) for tau in (0.01, 0.005)]
    coarse, fine = (float(abs(run.u - truth.u).max()) for run in runs)
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_a_stage_without_its_time_is_refused_and_a_forcing_that_is_left_out_is_warned_of():
    class Timeless(HeunOnTheGrid):
        def nonlinear(self, u_hat, t):
            return self.equation.nonlinear(u_hat)

    class Unforced(HeunOnTheGrid):
        def nonlinear(self, u_hat, t):
            return -0.5j * self.equation.wavenumbers * self.equation.product(u_hat, u_hat)

    forced = {"equation": KDV, "manufactured": "cos(x - t)", "n": 16, "tau": 0.01, "t_end": 0.02}
    with pytest.raises(ValueError, match=r"without its time.*nonlinear\(u_hat, t\)"):
        gkdv.solve(**forced, scheme=Timeless)
    with pytest.warns(gkdv.AccuracyWarning, match="misses the forcing"):
        gkdv.solve(**forced, scheme=Unforced)


class Still:
    def __init__(self, equation, tau):
        self.equation, self.count = equation, 0

    def step(self, u_hat, is_counted=True):
        self.count += is_counted is True  # A second argument with a default is left alone.
        return 0.9 * u_hat


def reporting(function, **attributes):
    return type("Reporting", (Still,), {"diagnostics": function, **attributes})


def solved(scheme, **changes):
    return perform(parse_request(**SMALL | changes, scheme=scheme))


def test_diagnostics_are_of_the_saved_state_or_of_the_last_whole_step():
    def report(self, u_hat):
        late = {"late": np.float32(2)} if self.count else {"early": None}
        return {"squares": self.equation.inner(u_hat, u_hat), "count": self.count, **late}

    run = solved(reporting(report), save_times=[0, 0.02, 0.035])
    np.testing.assert_allclose(run["squares"], run["energy"])
    np.testing.assert_array_equal(run["count"], [0, 2, 3, 10])
    np.testing.assert_array_equal(run["late"], [np.nan, 2, 2, 2])
    assert np.isnan(run["early"]).all()
    assert run.attrs["diagnostics"] == "squares count early late"


@pytest.mark.parametrize(
    ("reported", "words"),
    [
        ([1], "expected a dict"),
        ({"energy": 1}, "its own variable energy"),
        ({"a/b": 1}, "cannot name a variable"),
        ({"a": 1j}, "a must be one real number"),
        ({"a": np.ones(2)}, "a must be one real number"),
        ({f"a{i}": 1 for i in range(33)}, "past the limit of 32"),
    ],
)
def test_bad_diagnostics_are_refused(reported, words):
    with pytest.raises(ValueError, match=words):
        solved(reporting(lambda self, u_hat: reported))


def test_claims_and_diagnostics_that_lead_nowhere_are_named():
    with pytest.raises(ValueError, match="conserves may hold only"):
        read_scheme(type("Claims", (Still,), {"conserves": "entropy"}))
    misspelt = reporting(lambda self, u_hat: {"entropy": 1}, conserves="entorpy")
    assert "claims to conserve entorpy" in solved(misspelt).attrs["warnings"]
    assert "are not recorded" in solved(reporting(lambda self: {"a": 1})).attrs["warnings"]


def test_a_failed_run_keeps_its_diagnostics_so_far():
    def step(self, u_hat):
        self.count += 1
        return u_hat * (np.nan if self.count > 4 else 1)

    scheme = reporting(lambda self, u_hat: {"a": np.inf if self.count else 1}, step=step)
    run = solved(scheme, save_times=[0, 0.03, 0.06])
    assert run.attrs["status"] == "non_finite" and list(run["a"]) == [1, np.inf]


def test_sav_keeps_its_modified_hamiltonian_between_steps_and_across_a_checkpoint(tmp_path):
    spec = parse_request(**SMALL, scheme=f"{SAV}(C=3)", save_times=[0, 0.015, 0.05, 0.077])
    checkpoint = Checkpoint(tmp_path, spec, 0)

    def stop(integration):
        if integration.tally.saved == 3:
            checkpoint.write(integration)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        execute.start(spec).run(stop)
    resumed = execute.start(spec)
    assert checkpoint.resume(resumed) and resumed.tally.step == 5
    resumed.run()
    run = execute.record(spec, resumed, 0)
    assert run.attrs["checksum"] == perform(spec).attrs["checksum"]
    np.testing.assert_allclose(run["modified_hamiltonian"], run["hamiltonian"][0], rtol=1e-13)
    assert np.ptp(run["hamiltonian"]) > 1e-7


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "a (b).py").write_text(
        "class S:\n def __init__(self, equation, tau, times, by=1.0):\n"
        "  self.factor = sum(by for _ in range(times))\n"
        " def step(self, u): return self.factor * u\n"
    )
    return f"{tmp_path}/a (b).py:S"


def test_options_reach_the_class_in_a_job_and_respelling_names_the_same_run(mine):
    spellings = ("(times=3, by=-0.5)", " ( by = -1/2,times=3.0, )", "(times=3, by=-0.5000000001)")
    first, same, other = (
        parse_request(**SMALL | {"t_end": 0.01}, scheme=mine + each) for each in spellings
    )
    assert first.name == same.name and first.scheme.name == "S(by=-0.5, times=3)"
    assert first.scheme.file_name != other.scheme.file_name and first.name != other.name
    assert re.fullmatch(r"\w+", first.scheme.file_name)
    setup = job.describe_setup([first, other], [], 60)
    run = perform(job.rebuild(first.name, first.canonical(), job.describe_source(first), setup))
    np.testing.assert_allclose(run["u"][-1], -1.5 * run["u"][0], atol=1e-14)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "missing a required argument: 'times'"),
        ("(time=1)", "no option time; did you mean times"),
        ("(times=1, tau=1)", "no option tau"),
        ("(3)", "expected names with numbers"),
        ("(times=1, times=2)", "there twice"),
        ("(times=many)", "times must be a number"),
        ("(times=nan)", "times must be a number"),
        ("(times=1", "put the whole scheme in quotes"),
        (f"(times={'1+' * 100}1)", "past the limit of 200"),
    ],
)
def test_bad_options_are_refused(mine, options, words):
    with pytest.raises(ValueError, match=words):
        read_scheme(mine + options)


def test_a_built_in_scheme_has_no_options():
    with pytest.raises(ValueError, match="cn takes no options"):
        read_scheme("cn(theta=1)")


def test_finite_differences_have_the_phase_speed_of_their_stencil():
    wave = {"equation": KDV, "u0": "1e-9*cos(3*x)", "n": 16, "tau": 0.01, "t_end": 0.2}
    run, h = gkdv.solve(**wave, scheme=DIFFERENCES), np.pi / 8
    frequency = np.sin(3 * h) / h * (2 * np.sin(3 * h / 2) / h) ** 2
    turned = 20 * 2 * np.arctan(0.01 * frequency / 2)
    np.testing.assert_allclose(1e9 * run.u[-1], np.cos(3 * run.x + turned), atol=1e-7)
