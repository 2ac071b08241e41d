"""The one style of all figures: their panels, fonts, colours and guide lines."""

import io
import itertools
import math
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from gkdv.drawing import dashes, layout, norm_names, notation
from gkdv.drawing.marks import EXPLAINED
from gkdv.drawing.palette import COLORS, MARKERS
from gkdv.drawing.style_file import read_style
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.values import named, spell
from gkdv.runs.files.atomic import replacing

PAGE_WIDTH = 6.5  # The width of a figure, in inches.
LONGEST_HEAD = 110  # This many characters of a title fit across a figure of that width.
TEXT_WIDTH = 0.96  # The title and the legend take at most this share of a figure's width.
LEAST_PANEL = 15  # A panel with its labels is at least this many times the font size wide.
ABOVE_PANEL = "above"  # A legend with this gid stands between its panel and the panel's title.
DASHED_KEY = 3.2  # A line in the legend is this many times the font size long, if dashes must show.
NOTEBOOK_DPI = 120
STYLE: Any = {
    "figure.figsize": (PAGE_WIDTH, 4),  # The height of a figure follows from its panels.
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # DejaVu has the letters that STIX lacks.
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "axes.titlepad": 7.5,  # Titles then stand on one line with the letters of the panels.
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
}
_BREAKING_LOOK: Any = {"color": "0.35", "linestyle": "--", "linewidth": 0.7, "zorder": 1.8}
# These keep their ratio to font.size, unless a style file sets them too.
_FONT_SIZES = (
    *("axes.titlesize", "figure.titlesize", "xtick.labelsize", "ytick.labelsize"),
    "axes.titlepad",
)
_settings: ContextVar[Any] = ContextVar("settings", default=STYLE)
_linestyles: ContextVar[tuple[Any, ...]] = ContextVar("linestyles", default=("-",))


@contextmanager
def applied(file: object = None, base: Any = STYLE) -> Iterator[None]:
    """Within the block, figures get our style with that of the user's file laid over it."""
    own = {} if file is None else named("style", read_style, file)
    scale = own.get("font.size", STYLE["font.size"]) / STYLE["font.size"]
    settings = base | {key: scale * base[key] for key in _FONT_SIZES if key in base} | own
    layered = ChainMap(settings, mpl.rcParams)
    cycled = layered["axes.prop_cycle"].by_key()
    asked = tuple(cycled.get("linestyle", [layered["lines.linestyle"]]))
    if base and (asked != ("-",) or set(cycled) != {"color"}):
        # A cycler moves on with each stroke, and a curve has several. `finish` deals its dashes.
        colors = mpl.rcsetup.cycler(color=cycled.get("color", COLORS))
        settings = {"legend.handlelength": DASHED_KEY} | settings
        settings |= {"axes.prop_cycle": colors, "lines.linestyle": "-"}
    tokens = _settings.set(settings), _linestyles.set(asked)
    try:
        with mpl.rc_context(settings), _naming_latex():
            yield
    finally:
        _settings.reset(tokens[0])
        _linestyles.reset(tokens[1])


@contextmanager
def _naming_latex() -> Iterator[None]:
    """Turns matplotlib's errors about LaTeX and its programs into one that says what to change."""
    try:
        yield
    except (RuntimeError, FileNotFoundError) as error:
        if not mpl.rcParams["text.usetex"]:
            raise
        lines = str(error).splitlines()
        cause = " ".join([*lines[:1], *(line for line in lines if line.startswith("!"))])
        raise ValueError(
            f"text.usetex is on, but LaTeX is missing or failed ({cause}); install it with "
            "dvipng and cm-super, or put `text.usetex: False` in a style file"
        ) from None


class StyledFigure(Figure):
    """It keeps the style that it was made in, since matplotlib reads rcParams again to draw."""

    def __init__(self, size: tuple[float, float]) -> None:
        super().__init__(size, layout=layout.Fitted())
        FigureCanvasAgg(self)  # It measures texts, and remembers their sizes.
        self._style = _settings.get()

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(self._style):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(self._style):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows this, also if pyplot was never imported."""
        self.savefig(picture := io.BytesIO(), format="png", dpi=NOTEBOOK_DPI)
        return picture.getvalue()


def page_width() -> float:
    """Returns the width of a figure in inches, which a style file may have set."""
    return _settings.get()["figure.figsize"][0]


def linestyles() -> list[Any]:
    """Returns the line styles that the user's style gives to curves in turn."""
    return list(_linestyles.get())


def font_inches() -> float:
    return _settings.get()["font.size"] / 72


def characters_across() -> int:
    """Returns about how many characters of a title fit across a figure."""
    ratio = page_width() / PAGE_WIDTH * STYLE["font.size"] / _settings.get()["font.size"]
    return max(20, round(LONGEST_HEAD * ratio))


def width_for(columns: int) -> float:
    """Returns the width in inches of a figure with so many columns of panels."""
    return page_width() * max(1, 2.1 * columns / PAGE_WIDTH)


def columns_across(inches: float) -> int:
    """Returns how many panels fit side by side into this width, and at least one."""
    return max(1, int(inches / (LEAST_PANEL * font_inches())))


def panels(rows: int, columns: int, tallest: float = 2.6) -> tuple[Figure, np.ndarray]:
    """Returns a new figure and its axes. Make it and fill it inside `applied`.

    A row whose panels would be too narrow for their labels is folded into several. `tallest` is a
    panel's greatest height in inches, in the default style.
    """
    width, across = width_for(columns), columns
    if columns > columns_across(width):
        fitting = range(1, columns_across(page_width()) + 1)
        width, across = page_width(), max(count for count in fitting if columns % count == 0)
    font_scale = 72 * font_inches() / STYLE["font.size"]
    height = min(tallest * max(font_scale, page_width() / PAGE_WIDTH), 0.85 * width / across)
    down = rows * columns // across
    figure = StyledFigure((width, down * height + 0.3 * font_scale))
    return figure, figure.subplots(down, across, squeeze=False).reshape(rows, columns)


def make_taller(figure: Figure, pixels: float) -> None:
    """Adds room for a title or a legend, which then takes nothing from the panels."""
    figure.set_figheight(figure.get_figheight() + pixels / figure.dpi)


def finish(figure: Figure) -> None:
    """Rounds the numbers in titles, fits the figure's own, letters the panels and dashes curves."""
    titles = [each for ax in figure.axes for each in ax.get_children() if isinstance(each, Text)]
    for group in (titles, figure.texts):
        for title, text in zip(group, notation.rounded([t.get_text() for t in group]), strict=True):
            title.set_text(text)
    for title in figure.texts:
        layout.fit(title, TEXT_WIDTH * figure.bbox.width)
        make_taller(figure, title.get_window_extent().height)
    _make_room_for_legends(figure)
    layout.letter_panels(figure)
    if linestyles() != ["-"]:
        dashes.deal(figure, linestyles())


def _make_room_for_legends(figure: Figure) -> None:
    """Lifts titles above the legends that stand on their panels."""
    by_row: dict[float, float] = {}
    for ax in figure.axes:
        if (legend := ax.get_legend()) and legend.get_gid() == ABOVE_PANEL:
            height, row = legend.get_window_extent().y1 - ax.bbox.y1, ax.get_position().y0
            by_row[row] = max(height, by_row.get(row, 0))
            side = mpl.rcParams["axes.titlelocation"]
            ax.set_title(ax.get_title(side), pad=72 * (height / figure.dpi + font_inches() / 3))
    make_taller(figure, sum(by_row.values()))


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        # It is drawn first, so that a fault in drawing is not taken for one of the disk.
        figure.savefig(picture := io.BytesIO(), format=path.suffix[1:], metadata=undated)
        with replacing(path) as partial:
            partial.write_bytes(picture.getbuffer())
        figure.set_layout_engine("none")  # Laying out takes longer than drawing; once will do.


def along(data: xr.Dataset, dim: str) -> list[tuple[Any, xr.Dataset]]:
    return [(value, data.isel({dim: i})) for i, value in enumerate(data[dim].values)]


def color(at_eps: xr.Dataset) -> str:
    return COLORS[at_eps["color_slot"].item() % len(COLORS)]


def look(at_eps: xr.Dataset) -> dict[str, Any]:
    return {"color": color(at_eps), "marker": MARKERS[at_eps["color_slot"].item() % len(MARKERS)]}


def scheme_looks() -> Iterator[dict[str, Any]]:
    """Yields colours and markers for panels of one eps, whose curves are schemes."""
    for color, marker in zip(itertools.cycle(COLORS), itertools.cycle(MARKERS)):
        yield {"color": color, "marker": marker}


def eps_label(eps: float) -> list[str]:
    """Returns one label, or none for the one curve of a problem without eps."""
    return [] if math.isnan(eps) else [rf"$\varepsilon$ = {spell(eps)}"]


def in_variables(figure: Figure, variables: Variables) -> None:
    """Puts the user's names for x and t into all the figure's texts."""
    for text in figure.findobj(Text):
        text.set_text(notation.in_variables(text.get_text(), variables))


def norm_label(gamma: float | str) -> str:
    return f"{norm_names.names(gamma).label} error"


def say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center")


def shows_breaking(data: xr.Dataset) -> bool:
    """Without an eps, nothing says that dispersion is small enough for t_c to matter."""
    return bool(data.attrs["shows_breaking"] and data["eps"].count())


def mark_breaking(ax: Axes, data: xr.Dataset) -> None:
    t_c = data.attrs["breaking_time"]
    if shows_breaking(data) and t_c <= data["t"].values.max():
        ax.axvline(t_c, label=f"$t_c$ = {t_c:.4g}", gid=EXPLAINED, **_BREAKING_LOOK)


def guide(ax: Axes, x: Any, y: Any, power: float, label: str, offset: float) -> None:
    """Draws the line C x^power that touches the points from below, times `offset`."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    usable = np.isfinite(y) & (y > 0)
    if x.size > 1 and usable.any():
        line = offset * (y / x**power)[usable].min() * x**power
        (drawn,) = ax.plot(x, line, color="black", linewidth=0.8, zorder=1.9, scaley=False)
        ax.legend([drawn], [label], loc="best", handlelength=1.2)
