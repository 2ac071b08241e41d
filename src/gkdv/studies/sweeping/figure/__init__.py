"""The sweep's figure: curves for one parameter, a map for two, and panels of maps beyond."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from gkdv.studies.sweeping.figure import curves, maps


def draw(data: xr.Dataset) -> Figure:
    swept, measures = data.attrs["swept"].split(), data.attrs["measures"].split()
    varied = [name for name in swept if data.sizes[name] > 1]
    if len(varied) < 2:
        x = varied[0] if varied else "t" if data.sizes["t"] > 1 else swept[0]
        varied = [x]
    data = data.isel({name: 0 for name in swept if name not in varied})
    keys: dict[str, Any] = {}
    figure = (curves if len(varied) == 1 else maps).draw(data, measures, varied, keys)
    if keys:
        figure.legend(
            handles=list(keys.values()), loc="outside lower center", ncols=min(5, len(keys))
        )
    return figure
