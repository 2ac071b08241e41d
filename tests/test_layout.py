"""Figures stay legible in any style. The studies' own are checked where their results are."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support.overlaps import JOURNAL, overlaps

import gkdv
from gkdv.drawing import error_panels, legends, notation, style
from gkdv.studies.paper.snapshots import Snapshots

LARGE = "figure.figsize: 3.4, 2\nfont.size: 13\naxes.titlelocation: left"
INWARD = "xtick.direction: in\nytick.direction: in\n"  # The labels then meet in the corners.
DASHES = "axes.prop_cycle: cycler(linestyle=['-', '--', ':', '-.'])"


@pytest.fixture
def style_file(tmp_path):
    def write(settings):
        (file := tmp_path / "own.mplstyle").write_text(settings)
        return file

    return write


def snapshots(zoomed, flags=("", "", "")):
    """Draws a dataset in which the times that are marked 1 have oscillations."""
    x = np.linspace(0, 2 * np.pi, 512, endpoint=False)
    packet = np.exp(-((4 * x - 12) ** 2)) * np.cos(60 * x)
    u = [[size * np.sin(x) + has * packet for has in zoomed] for size in (1, 2, 3)]
    data = xr.Dataset(
        {"u": (("eps", "t", "x"), u), "flag": ("eps", list(flags))},
        {"eps": [1, 2, 3], "t": range(len(zoomed)), "x": x, "color_slot": ("eps", [0, 1, 2])},
        {"domain": [0, 2 * np.pi]},
    )
    (figure,) = Snapshots.figures(data)
    style.finish(figure)
    return figure


@pytest.mark.parametrize(
    ("plant", "fault"),
    [
        (lambda ax: ax.set_xticks([0.5, 0.52], ["first", "second"]), "'first' overprints 'second'"),
        (lambda ax: ax.set_yticks([0.5, 0.51], ["low", "high"], minor=True), "'low' overprints"),
        (lambda ax: ax.set_title("a title " * 3, loc="left"), "'middle' overprints"),
        (lambda ax: ax.legend([ax.patch], ["key"], loc=(0, 1)), "overprints 'key'"),
        (lambda ax: ax.set_ylabel("long " * 20), "is cut off"),
        (lambda ax: ax.figure.text(0.3, 0.5, "stray"), "'stray' lies on a panel"),
    ],
)
def test_a_planted_overlap_is_found(plant, fault):
    ax = Figure((2, 2)).add_axes((0.2, 0.2, 0.7, 0.6), xticks=[], yticks=[], title="middle")
    assert overlaps(ax.figure) == []
    plant(ax)
    assert fault in "\n".join(overlaps(ax.figure))


@pytest.mark.parametrize("settings", [JOURNAL, LARGE], ids=["journal", "large"])
def test_crowded_panels_keep_their_width_their_words_and_a_scale(style_file, settings):
    words = r"a title that is far too long for its panel, with $a + b$ in it"
    with style.applied(style_file(settings)):
        figure, axes = style.panels(1, 4)
        for ax, ratio in zip(axes.flat, (2.5, 9, 25, 1e9), strict=True):
            x = np.array([1.1e-3, 1.1e-3 * ratio])
            curve = error_panels.Curve(x, x**2, np.array(["", ""]), x[:0], {"color": "black"})
            error_panels.draw_curves(ax, [curve], log_x=True)
            ax.set(title=words, ylabel="the root mean square of the error")
        legends.add_above(axes[0, 0], [legends.key(f"$t^{i}$") for i in range(7)])
        legends.add(figure, [legends.key(words), legends.key("short")])
        style.finish(figure)
    assert overlaps(figure) == [] and figure.get_figwidth() == 3.4
    for ax, letter in zip(figure.axes, "abcd", strict=True):
        assert [text.get_text() for text in ax.texts] == [f"({letter})"]
        assert (ax.get_title() + ax.get_title("left")).split() == words.split()
        low, high = ax.get_xlim()
        labels = ax.get_xticklabels(which="both")
        assert sum(low <= each.get_position()[0] <= high for each in labels if each.get_text()) > 1


@pytest.mark.parametrize("settings", ["", JOURNAL + INWARD], ids=["default", "journal"])
def test_the_overview_of_a_run_is_legible(style_file, settings):
    equation = "u_t + 15.144563320384567*u*u_x + b*u_xxx + 0.25*u_x - 0.001*u_xxxxx = 0.01*u_xx"
    given = {"n": 16, "tau": 0.01, "t_end": 0.1, "saves": 10, "scheme": "etdrk4"}
    run = gkdv.solve(equation=equation, parameters={"b": "1/pi"}, u0="1e-6*sin(x)", **given)
    figure = gkdv.plot(run, style=style_file(settings))
    assert overlaps(figure) == []
    assert r"15.1446\,u" in figure.get_suptitle() and "15.144563320" in run.attrs["equation"]


def test_rounding_keeps_typed_numbers_and_tells_close_ones_apart():
    typed = ["c = 0.999999", "sech(0.694 x)", "run1.123456789.nc", "n = 1234567890"]
    assert notation.rounded(typed) == typed
    assert notation.rounded(["0.99999999999", "1234567.891"]) == ["1.000000", "1234568"]
    assert notation.rounded(["1.234567111", "1.234567999"]) == ["1.234567", "1.234568"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [(("", "", ""), ["-", "--", ":"]), (("", "", "doubt"), ["-", ":", "--"])],
)
def test_curves_and_legend_take_the_same_dashes(style_file, flags, expected):
    with style.applied(style_file(DASHES)):
        figure = snapshots([0, 0], flags)
    for ax in figure.axes:
        assert [line.get_linestyle() for line in reversed(ax.lines)] == expected
    assert [key.get_linestyle() for key in figure.legends[0].get_lines()][:2] == expected[:2]


def test_dashes_that_mean_not_conserved_go_to_no_other_invariant(style_file):
    given = {"u0": "sin(x)", "n": 16, "tau": 0.01, "t_end": 0.02, "saves": 2, "scheme": "etdrk4"}
    run = gkdv.solve(k=2, eps=1, **given).assign_attrs(invariants="mass energy")
    (ax,) = gkdv.plot(run, "invariants", style=style_file(DASHES)).axes
    assert [line.get_linestyle() for line in ax.lines] == ["-", ":", "--"]


@pytest.mark.parametrize("zoomed", [[0, 0, 0, 1, 1], [1, 0, 1], [0, *[1] * 8]])
def test_a_zoom_stands_beside_its_time(zoomed):
    with style.applied():
        axes = snapshots(zoomed).axes
    zooms = [i for i, ax in enumerate(axes) if "shaded" in ax.get_title()]
    assert len(zooms) == sum(zoomed)
    for whole, zoom in (axes[i - 1 : i + 1] for i in zooms):
        assert zoom.get_title().startswith(whole.get_title())
        assert zoom.get_subplotspec().rowspan == whole.get_subplotspec().rowspan
