"""Defines `gkdv.plot`."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING

import numpy as np

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs.values import Number, about
from gkdv.runs.files.derived import as_record, opened

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    run: xr.Dataset | xr.DataArray | str | os.PathLike[str],
    kind: str = "overview",
    times: Iterable[Number] | Number | None = None,
    xlim: Sequence[Number] | None = None,
    ax: Axes | None = None,
    *,
    style: str | os.PathLike[str] | None = None,
    scale: Number | None = None,
) -> Figure:
    """Draw a run, and return the figure. A notebook shows it, and its `savefig` writes it.

    `kind` is "snapshots", "waterfall", "map", "spectrum", "invariants" or "overview". `times`
    chooses among the saved times. `xlim` is the range of x: by default the part where u varies,
    or on the whole line the domain. `style` is a matplotlib style file. A waterfall draws
    t + `scale` u, by default with the range of u as a quarter of that of t.

    With `ax` it draws into those axes, under your own rcParams and with no title. There is then
    room for one panel, so the overview is the snapshots alone. rcParams are never changed.
    """
    import xarray as xr
    from matplotlib.axes import Axes

    from gkdv.drawing import run_plots
    from gkdv.drawing import style as styles
    from gkdv.drawing.run_view import RunView

    if kind not in run_plots.KINDS:
        raise ValueError(f"kind: choose from {', '.join(run_plots.KINDS)}, not {kind!r:.60}")
    if ax is not None and not isinstance(ax, Axes):
        many = "; draw each kind into its own" if np.size(ax) > 1 else ""
        raise ValueError(f"ax: expected one matplotlib Axes, not {type(ax).__name__}{many}")
    with about("run"):
        data, symbol = opened(run), "u"
        if isinstance(data, xr.DataArray):
            if derivative := re.fullmatch("u_(x+)", str(data.name)):  # It is from `evaluate`.
                symbol = f"u_{{{derivative[1]}}}"
            data = data.to_dataset(name="u")
        if not isinstance(data, xr.Dataset):
            raise ValueError(f"expected a dataset from gkdv.solve or a run file, not {run!r:.60}")
        record = as_record(data, lambda doubt: warnings.warn(doubt, AccuracyWarning, stacklevel=5))
    view = RunView(record, times, xlim, scale, symbol)
    if ax is None:
        with styles.applied(style):
            return run_plots.figure(view, kind)
    with nullcontext() if style is None else styles.applied(style, base={}):
        run_plots.draw_into(ax, view, kind)
    return ax.figure.figure  # The axes may be those of a subfigure.
