"""Makes axes and labels for the user's parameters and measures, whose names stay text."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axis import Axis

from gkdv.drawing import notation, scales, style, ticks
from gkdv.studies.sweep.axes import shown

ROOM = 90  # The characters of tick labels that fit across a figure.
MAX_TICKS = 10  # Up to this many values, each has a tick of its own.
MAX_ROWS = 12  # The tick labels that fit up a panel.
MAX_NAMES = 25  # An axis of u0 or of schemes names at most this many of its entries.


def of_measure(measure: xr.DataArray) -> str:
    return measure.attrs.get("label") or _text(str(measure.name))


def valued(name: str, value: Any) -> str:
    text = _text(value) if isinstance(value, str) else notation.typeset(shown(name, value))
    return f"{notation.parameter(name)} = {text}"


def is_list(values: np.ndarray) -> bool:
    """Tells whether an axis holds names, as of u0 or of schemes, and not numbers."""
    return values.dtype.kind in "OUT"


def no_value(data: xr.Dataset, name: str) -> str:
    if "average_over" in data.attrs:
        return "no trusted value"
    if not data["status"].isin(["completed", "blow_up", "shock"]).any():
        return "every run failed"
    if name == "blow_up_time" and "label" in data[name].attrs:
        return f"no blow-up by {valued('t', data['t'].values.max())}"
    return "no value"


def set_axis(axis: Axis, name: str, values: np.ndarray, room: int) -> np.ndarray:
    """Gives the axis its label, scale and ticks, and returns where the values lie on it.

    `room` is the length of a horizontal axis in characters, in the default style.
    """
    room = max(1, room * style.characters_across() // style.LONGEST_HEAD)
    axis.set_label_text(notation.parameter(name))
    ax, is_x = axis.axes, axis.axis_name == "x"  # type: ignore[attr-defined]
    if is_list(values):
        places = np.arange(values.size, dtype=float)
        stride = -(-values.size // MAX_NAMES)
        slanted = is_x and values.size * max(map(len, values)) > room
        look: Any = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axis.set_ticks(places[::stride], list(map(_text, values[::stride])), **look)
        (ax.set_xlim if is_x else ax.set_ylim)(-0.5, values.size - 0.5)
        return places
    scale = scales.scale_of(values, scales.is_logarithmic(values))
    (ax.set_xscale if is_x else ax.set_yscale)(**scale)
    places = values
    if values.size > MAX_TICKS and scale["value"] == "log" and values[-1] < 100 * values[0]:
        rounded = np.outer([1, 10, 100], [1, 2, 5]) * 10 ** np.floor(np.log10(values[0]))
        places = rounded[(rounded > 0.99 * values[0]) & (rounded < 1.01 * values[-1])]
    texts = {place: shown(name, float(f"{place:.15g}")) for place in places}
    if 0 < places.size <= MAX_TICKS and len(set(texts.values())) == len(texts):
        apart = (max(map(len, texts.values())) + 1) / room if is_x else 1 / MAX_ROWS
        ticks.at_values(axis, places, texts.__getitem__, apart)
    elif scale["value"] != "log" and (locator := ticks.locator(scale, values)):
        axis.set_major_locator(locator)
    # Marks on the frame need their place even where no curve reaches.
    ax.update_datalim(np.column_stack([values, values]), updatex=is_x, updatey=not is_x)
    return values


def edges(axis: Axis, centres: np.ndarray) -> np.ndarray:
    """Returns the edges of a map's cells: halfway between the values, as the axis shows them."""
    transform = axis.get_transform()
    spots = transform.transform(centres)
    padded = np.concatenate([[2 * spots[0] - spots[1]], spots, [2 * spots[-1] - spots[-2]]])
    return transform.inverted().transform((padded[1:] + padded[:-1]) / 2)


def _text(text: str) -> str:
    """Shortens text in the middle, since paths and formulas often differ only at an end."""
    short = text if len(text) <= 48 else f"{text[:22]}\N{HORIZONTAL ELLIPSIS}{text[-24:]}"
    return textwrap.fill(short, 36).replace("$", r"\$")
