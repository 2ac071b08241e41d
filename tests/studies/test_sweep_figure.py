"""The sweep's figure suits its data."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from support.overlaps import JOURNAL, study_overlaps

from gkdv.drawing import scales
from gkdv.studies.sweep.study import Sweep
from gkdv.studies.sweep.table import DOUBTED, NOT_REACHED


def dataset(law, **axes):
    grid = xr.Dataset(coords={name: np.array(axis, float) for name, axis in axes.items()})
    grid = grid.assign_coords(t=[1.0])
    value = xr.broadcast(law(grid), grid)[0].copy()
    status = xr.full_like(value.isel(t=0, drop=True), "completed", object)
    variables = {"m": value, "m_mark": xr.zeros_like(value, int), "status": status}
    return xr.Dataset(variables, attrs={"swept": " ".join(axes), "measures": "m"})


def drawn(data):
    (figure,) = Sweep.figures(data)
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def marks(ax, label):
    return [line.get_xydata().tolist() for line in ax.lines if line.get_label() == label]


@pytest.mark.parametrize(
    ("axis", "is_log"),
    [
        ([1, 2, 3, 4, 5], False),
        ([2, 4, 6, 9, 12], False),
        ([0.01, 0.25, 0.5, 0.75, 1], False),
        ([-1, 0.1, 10], False),
        ([1, 2], False),
        ([1 / 160, 1 / 80, 1 / 40, 1 / 20], True),
        ([1, 2, 5, 10, 20, 50], True),
        ([0, 1e-3, 1e-2, 0.1, 1], True),
    ],
)
def test_an_axis_is_logarithmic_if_its_values_are_spread_by_ratio(axis, is_log):
    assert scales.is_logarithmic(np.array(axis, float)) == is_log


def test_a_power_law_is_a_line_and_one_value_is_no_axis():
    (ax,) = drawn(dataset(lambda at: at.eps**2, k=[3], eps=[0.01, 0.1, 1]))
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[0.01, 1e-4], [0.1, 0.01], [1, 1]])


def test_a_curve_marks_failures_and_doubts():
    data = dataset(lambda at: at.A, A=[1, 2, 3, 4])
    data["m_mark"][1], data["m_mark"][3] = DOUBTED, NOT_REACHED
    data["m"][3], data["status"][3] = np.nan, "blow_up"
    (ax,) = drawn(data)
    assert marks(ax, "doubtful") == [[[2, 2]]] and marks(ax, "blow-up") == [[[4, 1]]]
    assert ax.get_xlim()[1] >= 4 and ax.get_yscale() == "linear"


def test_maps_hold_each_value_in_its_cell():
    data = dataset(lambda at: 100 * at.c + 10 * at.k + at.A, c=[1, 2], k=[2, 3, 4], A=[5, 6, 7])
    data["m"].loc[{"c": 2, "k": 4, "A": 5}] = np.nan
    data["status"].loc[{"c": 2, "k": 4, "A": 5}] = "diverged"
    first, second = drawn(data)
    assert [ax.get_title() for ax in (first, second)] == ["$c$ = 1, $t$ = 1", "$c$ = 2, $t$ = 1"]
    assert (first.get_xlabel(), first.get_ylabel()) == ("$k$", "$A$")
    (mesh,) = first.findobj(QuadMesh)
    assert mesh.get_array()[0].tolist() == [125, 135, 145]
    assert marks(first, "run failed") == [] and marks(second, "run failed") == [[[4, 5]]]


@pytest.mark.parametrize("settings", ["", JOURNAL], ids=["default", "journal"])
@pytest.mark.parametrize("others", [{}, {"k": [2, 3], "c": [1, 2]}], ids=["curve", "maps"])
def test_no_label_overprints_another(others, settings, tmp_path):
    data = dataset(lambda at: 1e6 + at.A, A=np.geomspace(1e-3, 2e-2, 9), **others)
    data.attrs |= {"equation": "u_t + c*u*u_x + u_xxx = 0", "parameters": "{}"}
    (style := tmp_path / "own.mplstyle").write_text(settings)
    assert study_overlaps("sweep", data, style) == []


def test_only_cells_without_a_value_or_a_mark_are_grey():
    data = dataset(lambda at: 10.0 * at.k + at.A, k=[2, 3], A=[5, 6])
    data["m"].loc[{"k": 3}] = np.nan
    data["status"].loc[{"k": 3, "A": 5}] = "diverged"
    (ax,) = drawn(data)
    values, grey = ax.findobj(QuadMesh)
    assert values.cmap.get_bad()[3] == 0
    assert (~np.ma.getmaskarray(grey.get_array())).tolist() == [[False, False], [False, True]]
