"""The marks that say what is wrong with a point, alike in all figures.

The legend explains each mark that a figure uses. matplotlib is not imported, since the reduction of
a study reads this module too.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNSTABLE = "unstable"  # A point with this flag may lie far above the others, and sets no scale.
EXPLAINED = "explained"  # The legend has an entry for each label of a line with this gid.
FAINT: Any = {"marker": "", "linewidth": 0.6, "alpha": 0.45}
HOLLOW: Any = {"markerfacecolor": "white", "linestyle": "none"}

RUN_FAILED, BLOW_UP, SHOCK = "run failed", "blow-up", "shock"
ABOVE, BELOW, NO_STEP = "above the scale", "below the scale", "no usable step"
DOUBTFUL, MEASURE_FAILED = "doubtful", "measure failed"
TOO_COSTLY, INCOMPLETE = "too costly", "members left out"


class Mark(NamedTuple):
    marker: str
    height: int = 1  # The edge of the frame that it lies on: 1 is the top, and 0 the bottom.
    on_colour: str | None = None  # Its stand-in on a map, if a dark cell would hide its strokes.


MARKS = {
    RUN_FAILED: Mark("x", on_colour="X"),
    BLOW_UP: Mark("*"),
    SHOCK: Mark("d"),
    ABOVE: Mark("2"),
    BELOW: Mark("1", 0),
    NO_STEP: Mark("x", 0),
    DOUBTFUL: Mark("o"),
    MEASURE_FAILED: Mark("P"),
    TOO_COSTLY: Mark("s"),
    INCOMPLETE: Mark("o"),
}


def on_frame(ax: Axes, x: Any, color: Any, meaning: str = RUN_FAILED) -> None:
    """Marks places along x on the frame, where no value is implied."""
    mark, x = MARKS[meaning], np.asarray(x, float)[np.isfinite(x)]
    if x.size:
        look: Any = {"color": color, "markersize": 5.5, "zorder": 5, "markerfacecolor": "white"}
        look |= {"transform": ax.get_xaxis_transform(), "clip_on": False, "scaley": False}
        (line,) = ax.plot(x, np.full(x.size, mark.height), mark.marker, **look)
        line.set(label=meaning, gid=EXPLAINED)
        if mark.marker not in line.filled_markers:
            line.set_markeredgewidth(1.1)


def on_map(ax: Axes, x: Any, y: Any, size: float, meaning: str) -> None:
    """Marks cells of a map, in black and white so that the mark shows on any colour."""
    mark = MARKS[meaning]
    look: Any = {"color": "black", "markersize": size, "markeredgewidth": size / 10}
    marker = mark.on_colour or mark.marker
    ax.plot(x, y, marker=marker, label=meaning, gid=EXPLAINED, **look | HOLLOW)
