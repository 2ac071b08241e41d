"""The sweep's figure: curves for one parameter, a map for two, and panels of maps beyond."""

import math

import xarray as xr
from matplotlib.figure import Figure

from gkdv.studies.sweep.figure import curves, maps, shared

LEGEND_ROOM = 110  # Characters in a row.


def draw(data: xr.Dataset) -> Figure:
    swept, measures = data.attrs["swept"].split(), data.attrs["measures"].split()
    varied = [name for name in swept if data.sizes[name] > 1]
    varied = varied or (["t"] if data.sizes["t"] > 1 else swept[:1])
    data = data.isel({name: 0 for name in swept if name not in varied})
    keys: shared.Keys = {}
    figure = (curves if len(varied) == 1 else maps).draw(data, measures, varied, keys)
    if keys:
        lines = [line for key in keys.values() for line in key.get_label().splitlines()]
        columns = LEGEND_ROOM // (8 + max(len(line.replace("$", "")) for line in lines))
        rows = math.ceil(len(keys) / max(1, columns))
        figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
        columns = math.ceil(len(keys) / rows)
        figure.legend(handles=list(keys.values()), loc="outside lower center", ncols=columns)
    return figure
