"""The sweep's figure: curves for one parameter, a map for two, and panels of maps beyond."""

import xarray as xr
from matplotlib.figure import Figure

from gkdv.studies.sweep.figure import curves, maps


def draw(data: xr.Dataset) -> Figure:
    swept, measures = data.attrs["swept"].split(), data.attrs["measures"].split()
    varied = [name for name in swept if data.sizes[name] > 1]
    varied = varied or (["t"] if data.sizes["t"] > 1 else swept[:1])
    data = data.isel({name: 0 for name in swept if name not in varied})
    return (curves if len(varied) == 1 else maps).draw(data, measures, varied)
