"""Axes and labels for the user's parameters and measures, whose names stay text."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axis import Axis

from gkdv.drawing import notation
from gkdv.studies.sweeping.axes import U0
from gkdv.studies.sweeping.figure import scales

MOST_TICKS = 7  # Up to this many values, each has a tick of its own.
MOST_NAMES = 25


def of_parameter(name: str) -> str:
    letter, index = name[0], name[1:].lstrip("_")
    if letter.isascii() and (index.isdecimal() or len(name) == 1) and index.isascii():
        return f"${letter}_{{{index}}}$" if index else f"${letter}$"
    symbol = notation.symbol(name)
    return f"${symbol}$" if len(symbol) == 1 and symbol != name else symbol


def of_measure(measure: xr.DataArray) -> str:
    return measure.attrs.get("label") or _text(str(measure.name))


def valued(name: str, value: Any) -> str:
    return f"{of_parameter(name)} = {_text(value) if name == U0 else _number(value)}"


def no_values(data: xr.Dataset, name: str) -> str:
    is_smooth = name == "blow_up_time" and (data["status"] == "completed").all()
    return f"none by $t$ = {_number(data['t'].values[-1])}" if is_smooth else "no values"


def set_axis(axis: Axis, name: str, values: np.ndarray) -> np.ndarray:
    """Gives the axis its label, scale and ticks, and returns where the values lie on it."""
    axis.set_label_text(of_parameter(name))
    ax, is_x = axis.axes, axis.axis_name == "x"  # type: ignore[attr-defined]
    if name == U0:
        places = np.arange(values.size, dtype=float)
        stride = -(-values.size // MOST_NAMES)
        slanted = is_x and sum(len(value) + 2 for value in values) > 30
        look: Any = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axis.set_ticks(places[::stride], list(map(_text, values[::stride])), **look)
        (ax.set_xlim if is_x else ax.set_ylim)(-0.5, values.size - 0.5)
        return places
    scale = scales.scale_of(values, scales.is_logarithmic(values))
    (ax.set_xscale if is_x else ax.set_yscale)(**scale)
    spots = axis.get_transform().transform(values)
    texts = list(map(_number, values))
    is_even = (np.diff(spots) > np.ptp(spots) / 12).all() and len(set(texts)) == len(texts)
    if values.size <= MOST_TICKS and is_even and sum(map(len, texts)) < 36:
        axis.set_ticks(values, texts)
        axis.set_ticks([], minor=True)
    elif scale["value"] == "log" and values[-1] < 100 * values[0]:
        round_values = np.outer(10.0 ** np.arange(-1, 3), [1, 2, 5]).ravel()
        ticks = round_values * 10.0 ** np.floor(np.log10(values[0]))
        ticks = ticks[(ticks > 0.999 * values[0]) & (ticks < 1.001 * values[-1])]
        axis.set_ticks(ticks, [notation.formula(f"{tick:g}") for tick in ticks])
        axis.set_ticks([], minor=True)
    elif scale["value"] == "linear" and (values % 1 == 0).all():
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    # Marks on the frame need their place even where no curve reaches.
    ax.update_datalim(np.column_stack([values, values]), updatex=is_x, updatey=not is_x)
    return values


def edges(axis: Axis, centres: np.ndarray) -> np.ndarray:
    """Of the cells of a map: halfway between the values, as the axis shows them."""
    transform = axis.get_transform()
    spots = transform.transform(centres)
    padded = np.concatenate([[2 * spots[0] - spots[1]], spots, [2 * spots[-1] - spots[-2]]])
    return transform.inverted().transform((padded[1:] + padded[:-1]) / 2)


def _number(value: float) -> str:
    return min(notation.number(value), notation.formula(f"{value:.4g}"), key=_clumsiness)


def _clumsiness(text: str) -> int:
    return max(len(text), 6)


def _text(text: str) -> str:
    """Shortened in the middle, since paths and formulas often differ only at an end."""
    short = text if len(text) <= 48 else f"{text[:22]}\N{HORIZONTAL ELLIPSIS}{text[-24:]}"
    return textwrap.fill(short, 26).replace("$", r"\$")
