"""Without a boundary, gkdv says when the whole line would give another solution."""

import numpy as np
import pytest
from click.testing import CliRunner

import gkdv
from gkdv.cli import main

KDV = "u_t + 6*u*u_x + u_xxx = 0"
CHOICES = 'boundary="open".*boundary="periodic"'
STEP = {"equation": "u_t + u_x = 0", "u0": "(1 - tanh(x))/2", "domain": (-20, 20), "t_end": 0.01}
PULSE = {"equation": KDV, "u0": "2*sech(x)^2", "domain": (-15, 15), "accuracy": 1e-4}
PACKET = {"u0": "exp(-x^2/25)*cos(2*x)", "domain": (-60, 60), "accuracy": 1e-4}
FIXED = {"accuracy": None, "n": 128, "tau": 0.005, "scheme": "etdrk4"}
COMING_ROUND = {
    "radiation": {**PULSE, "u0": "4*sech(x)^2", "domain": (-30, 30), "t_end": 1},
    "a soliton at the ends": {**PULSE, "t_end": 3.5},
    "a soliton that is back at its start": {**PULSE, **FIXED, "t_end": 7.5},
    "a pulse on a level": {**PULSE, "equation": "u_t = u_xx", "u0": "3 + exp(-x^2)", "t_end": 900},
    "samples": {**PULSE, "u0": 2 / np.cosh(np.arange(-15, 15, 0.125)) ** 2, "t_end": 3.5},
    "waves forced from rest": {
        **PULSE,
        "u0": 0,
        "equation": "u_t + u_xxx = exp(-x^2)*cos(t)",
        "t_end": 3,
    },
}
STAYING = {
    "a constant": {**PULSE, "u0": 2, "t_end": 1},
    "a soliton": {**PULSE, "t_end": 1},
    "a soliton in coarse steps": {**PULSE, **FIXED, "scheme": "cn", "t_end": 1},
    "a periodic formula": {**PULSE, "u0": "exp(-40*sin(pi*x/30)^2)", "t_end": 4},
    "a level that decays": {
        **PULSE,
        **{"equation": "u_t + u = u_xx", "u0": "3 + exp(-x^2)", "t_end": 1},
    },
    "forcing at the ends": {**PULSE, "equation": "u_t = u_xx + sin(t)*cos(pi*x/15)", "t_end": 1},
    "a pulse that turns back": {**PULSE, "equation": "u_t + 3*cos(t)*u_x = 0", "t_end": "2*pi"},
    "a packet whose crests outrun it": {
        **PACKET,
        **{"equation": "u_t + 12*u_x + u_xxx = 0", "t_end": 4, "domain": (-120, 120)},
    },
}


@pytest.mark.parametrize("name", COMING_ROUND)
def test_a_pulse_that_comes_round_is_told_of_both_choices(name):
    with pytest.warns(gkdv.AccuracyWarning, match=f"come round.*{CHOICES}"):
        run = gkdv.solve(**COMING_ROUND[name])
    assert "come round" in run.attrs["warnings"]


@pytest.mark.parametrize("name", STAYING)
def test_there_is_no_false_alarm(name):
    assert gkdv.solve(**STAYING[name]).attrs["warnings"] == ""


def test_periodic_names_the_same_run_and_says_nothing():
    problem = COMING_ROUND["a soliton at the ends"]
    with pytest.warns(gkdv.AccuracyWarning):
        unsaid = gkdv.solve(**problem)
    said = gkdv.solve(**problem, boundary="periodic")
    assert (said.attrs["name"], said.attrs["warnings"]) == (unsaid.attrs["name"], "")
    assert "boundary" not in said.attrs["spec"]
    assert (said.u == unsaid.u).all()


def test_a_step_is_told_of_both_choices_and_of_no_looser_accuracy():
    with pytest.raises(gkdv.RunFailed, match=f"step from 1 to 0.*{CHOICES}") as failure:
        gkdv.solve(**STEP)
    assert "can be reached" not in str(failure.value)
    assert "reachable_accuracy" not in failure.value.run.attrs


def test_a_step_that_is_periodic_on_purpose_is_not_sent_to_the_line():
    for boundary in (None, "periodic"):
        with pytest.warns(gkdv.AccuracyWarning) as warned:
            gkdv.solve(**STEP, n=64, tau=0.01, boundary=boundary)
        (line,) = [str(each.message) for each in warned if "not periodic" in str(each.message)]
        assert ("boundary" in line) == (boundary is None)


def test_the_command_line_gives_the_advice_and_takes_the_choice(tmp_path):
    words = ["run", "--equation", KDV, "--u0", PULSE["u0"], "--domain", "-15", "15", "-q"]
    words += ["--t-end", "3.5", "--accuracy", "1e-3", "--force", "-o", str(tmp_path / "a.nc")]
    assert "come round" in CliRunner().invoke(main, words).stderr
    said = CliRunner().invoke(main, [*words, "--boundary", "periodic"])
    assert (said.exit_code, said.stderr) == (0, "")
