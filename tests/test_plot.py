"""Pictures of one run, from Python and from the command line."""

import matplotlib as mpl
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image
from support import rough
from support.overlaps import JOURNAL

import gkdv
from gkdv.cli import main
from gkdv.drawing.error_panels import Curve, draw_curves
from gkdv.drawing.run_plots import KINDS


def call(line):
    return CliRunner(catch_exceptions=False).invoke(main, line.split())


@pytest.fixture(scope="module")
def run():
    """It has so few points that a curve through them would be a polygon."""
    equation = "u_t + u_x + b*u_xxx + 1e-12*u*u_x = 0"
    given = {"n": 8, "tau": 0.1, "t_end": 1, "saves": 20, "scheme": "etdrk4"}
    return gkdv.solve(equation=equation, parameters={"b": 0.25}, u0="sin(x)", **given)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("xlim", [None, (1, 1.0001), (-10, 10)])
def test_curves_come_from_the_modes_and_fill_the_range(run, ax, xlim):
    assert gkdv.plot(run, "snapshots", times=[1], xlim=xlim, ax=ax) is ax.figure
    (line,) = ax.lines
    (x, u), (left, right) = line.get_data(), xlim or (-np.pi, np.pi)
    assert ax.get_xlim() == (left, right)
    assert x[0] <= left and x[-1] >= right and x.size >= 1000
    np.testing.assert_allclose(u, np.sin(x - 0.75), atol=1e-9)
    assert max(to_rgb(line.get_color())) < 0.4


def test_a_changed_u_is_what_is_drawn(run, ax):
    gkdv.plot(run.assign(u=2 * run["u"]), times=0, ax=ax)
    x, u = ax.lines[0].get_data()
    np.testing.assert_allclose(u, 2 * np.sin(x), atol=1e-9)


def test_a_derivative_is_labelled_as_one(run, ax):
    gkdv.plot(gkdv.evaluate(run, 64, derivative=2), times=0, ax=ax)
    assert ax.get_ylabel() == "$u_{xx}$"


def test_the_waterfall_is_what_its_label_says(run, ax):
    gkdv.plot(run, "waterfall", times=[0, 1], ax=ax)
    assert ax.get_ylabel() == r"$t + 0.1\,u$"
    x, height = ax.lines[0].get_data()
    np.testing.assert_allclose(height, 1 + 0.1 * np.sin(x - 0.75), atol=1e-9)


@pytest.mark.parametrize("saves", [50, 97, 100])
def test_the_waterfall_is_evenly_spaced_and_holds_every_crest_at_any_scale(ax, saves):
    given = {"n": 16, "tau": 1 / saves, "t_end": 1, "saves": saves, "scheme": "etdrk4"}
    wave = gkdv.solve(equation="u_t + 1e-12*u*u_x + u_xxx = 0", u0="sin(x)", **given)
    gkdv.plot(wave, "waterfall", scale="5/2", ax=ax)
    assert ax.get_ylabel() == r"$t + 2.5\,u$"
    crests = np.sort([line.get_ydata().max() for line in ax.lines])
    np.testing.assert_allclose(np.diff(crests), crests[1] - crests[0], atol=1e-4)
    assert crests.size > 20 and crests[0] == pytest.approx(2.5, abs=1e-4)
    assert crests[-1] == pytest.approx(3.5, abs=1e-4 if saves != 97 else 0.02)
    assert ax.get_ylim()[0] < -2.6 and ax.get_ylim()[1] > 3.6


@rough
def test_the_frame_leaves_out_flat_ends_and_enlarges_oscillations():
    u0 = "sech(x)^2 + 0.3*exp(-(4*x - 4)^2)*cos(60*x)"
    packet = gkdv.solve(u0=u0, k=2, eps=1, domain=(-40, 40), n=4096, tau=1, t_end=0)
    whole, zoom = (ax.get_xlim() for ax in gkdv.plot(packet, "snapshots").axes)
    assert -6 < whole[0] < zoom[0] < 0.7 < 1.3 < zoom[1] < whole[1] < 6
    assert np.ptp(zoom) < np.ptp(whole) / 3


@pytest.mark.parametrize("kind", ["snapshots", "waterfall", "map"])
def test_the_frame_keeps_the_small_waves_at_the_edge_of_a_train(kind):
    u0 = "exp(-x^2/8)*cos(20*x) + 0.02*exp(-(x - 9)^2/4)*cos(20*x)"
    train = gkdv.solve(u0=u0, k=2, eps=1, domain=(-40, 40), n=1024, tau=1, t_end=0)
    gkdv.plot(train, kind, ax=(own := Figure().subplots()))
    assert -10 < own.get_xlim()[0] < -6 and 11 < own.get_xlim()[1] < 15


@pytest.mark.parametrize("kind", KINDS)
def test_rcparams_stay_the_users(run, ax, kind, tmp_path):
    (style := tmp_path / "journal.mplstyle").write_text(JOURNAL)
    with mpl.rc_context({"font.size": 17}):
        before = mpl.rcParams.copy()
        figure = gkdv.plot(run, kind, style=style)
        figure.savefig(tmp_path / "figure.pdf")
        gkdv.plot(run, kind, ax=(own := Figure().subplots()))
        assert dict.items(mpl.rcParams) == dict.items(before)
    assert (figure.get_figwidth(), figure.axes[0].xaxis.label.get_size()) == (3.4, 7)
    assert (own.xaxis.label.get_size(), own.figure.get_suptitle()) == (17, "")
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()


@pytest.mark.parametrize(("error", "words"), [(np.nan, "every run failed"), (0, "no error above")])
def test_an_empty_panel_of_errors_says_why_and_has_no_scale(ax, error, words):
    tau, errors = np.array([0.1, 0.2]), np.full(2, error)
    curve = Curve(tau, errors, np.array(["", ""]), tau[np.isnan(errors)], {"color": "black"})
    draw_curves(ax, [curve], log_x=True)
    assert words in ax.texts[0].get_text()
    assert not ax.get_yticklabels(which="both")


def test_the_title_is_typeset(run):
    equation, settings = gkdv.plot(run, "spectrum").get_suptitle().splitlines()
    assert equation.startswith("$u_{t}") and "*" not in equation
    assert "etdrk4" in settings and r"\tau" in settings
    nonlocal_run = run.assign_attrs(operators='{"K": "sqrt(abs(xi))"}', accuracy=1e-3)
    title = gkdv.plot(nonlocal_run, "spectrum").get_suptitle()
    assert r"\sqrt{\left|\xi \right|}" in title and "accuracy $10^{-3}$" in title


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "contour"}, "kind: choose from"),
        ({"times": [0.51]}, "times: t = 0.51 was not saved; the nearest is 0.5"),
        ({"xlim": (1, 0)}, "xlim: .*left < right"),
        ({"xlim": (0, 1e9)}, "xlim: .*limit"),
        ({"kind": "spectrum", "xlim": (0, 1)}, "xlim: the spectrum has no axis of x"),
        ({"scale": 2}, "scale: only the waterfall has one"),
        ({"kind": "waterfall", "scale": 0}, "scale: must be above 0"),
        ({"ax": [1, 2]}, "ax: expected one"),
        ({"style": "absent.mplstyle"}, "style: there is no file"),
    ],
)
def test_a_bad_choice_is_named(run, options, message):
    with pytest.raises(ValueError, match=message):
        gkdv.plot(run, **options)


def test_the_command_has_the_same_choices(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run.to_netcdf("run.nc")
    (tmp_path / "journal.mplstyle").write_text(JOURNAL)
    choices = "--times 0,1/2 --xlim -1 pi --scale 1/4 --style journal.mplstyle"
    done = call(f"plot run.nc --kind waterfall {choices}")
    assert (done.exit_code, done.stderr) == (0, "")
    own = gkdv.plot(run, "waterfall", [0, 0.5], (-1, np.pi), style="journal.mplstyle", scale=0.25)
    own.savefig("own.png")
    with Image.open("run_waterfall.png") as first, Image.open("own.png") as second:
        np.testing.assert_array_equal(first, second)
    for line, message in (("font.siz: 3", "did you mean font.size"), ("font.size: big", "line 1")):
        (tmp_path / "bad.mplstyle").write_text(line)
        assert message in call("plot run.nc --style bad.mplstyle").stderr
