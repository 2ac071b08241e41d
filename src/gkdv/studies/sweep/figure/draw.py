"""Chooses the figure: curves for one parameter, a map for two, and panels of maps beyond."""

import textwrap

import xarray as xr
from matplotlib.figure import Figure

from gkdv.studies.framework.step_axis import TAU_FORMULA
from gkdv.studies.sweep import ensemble
from gkdv.studies.sweep.arrays import ALONG
from gkdv.studies.sweep.axes import SCHEME
from gkdv.studies.sweep.figure import curves, labels, maps, profiles, shared


def draw(data: xr.Dataset) -> Figure:
    data = _with_step_axis(data) if TAU_FORMULA in data.dims else data
    swept, measures = data.attrs["swept"].split(), data.attrs["measures"].split()
    notes, averaged = [], data.attrs.get("average_over", "").split()
    swept = [name for name in swept if name not in averaged]
    varied = [name for name in swept if data.sizes[name] > 1]
    if averaged:
        what = "Mean and standard deviation" if len(varied) < 2 or SCHEME in varied else "Mean"
        notes += [f"{what} over {ensemble.size(data)} values of {' and '.join(averaged)}"]
        notes += filter(None, [ensemble.left_out(data)])
        data = shared.as_averages(data)
    varied = varied or (["t"] if data.sizes["t"] > 1 or not swept else swept[:1])
    data = data.isel({name: 0 for name in swept if name not in varied})
    arrays = [name for name in measures if ALONG in data[name].attrs]
    numbers, spare_rows = [name for name in measures if name not in arrays], len(arrays)
    if not numbers:
        figure = shared.panels(0, 1, spare_rows)[0]
    elif len(varied) == 2 and SCHEME in varied and data.sizes[SCHEME] <= curves.MAX_CURVES:
        # Schemes are compared on the same axes, which leaves room for one time.
        notes.append(labels.valued("t", data["t"].values[-1]))
        data, others = data.isel(t=[-1]), [name for name in varied if name != SCHEME]
        figure = curves.draw(data, numbers, others, spare_rows, SCHEME)
    else:
        figure = (curves if len(varied) == 1 else maps).draw(data, numbers, varied, spare_rows)
    notes += profiles.draw(figure, data, arrays, [name for name in varied if name != "t"])
    if notes:
        lines = textwrap.wrap("; ".join(notes), labels.ROOM)
        figure.suptitle("\n".join(filter(None, [*lines, figure.get_suptitle()])))
    return figure


def _with_step_axis(data: xr.Dataset) -> xr.Dataset:
    """Names the formulas' axis tau. It has their values, unless another axis changes these."""
    steps = data["tau"].transpose(TAU_FORMULA, ...).values
    steps = steps.reshape(len(steps), -1)
    data = data.drop_vars("tau").rename({TAU_FORMULA: "tau"})
    if (steps == steps[:, :1]).all() and len(set(steps[:, 0])) == len(steps):
        data = data.assign_coords(tau=steps[:, 0]).sortby("tau")
    lists = data.attrs.keys() & {"swept", "average_over"}
    return data.assign_attrs({key: data.attrs[key].replace(TAU_FORMULA, "tau") for key in lists})
