"""Lays a figure out so that no label overprints another, whatever its size and its fonts.

Texts are measured, since their number of characters says little about mathematics or a user's font.
"""

import re
from itertools import count, product
from string import ascii_lowercase

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import BboxBase

from gkdv.drawing import ticks

LETTER = "letter"  # The text that names a panel, such as (a), has this gid.
MAX_LINES = 3  # A line that would break into more than this many is set smaller.
MAX_PASSES = 3  # A broken label takes room from its panel, which may break another label.
FIRST_ROOM = 1.4  # Layout makes a panel at most this many times as wide or tall as it starts.
SHRINK = 0.9  # A text that does not fit is made smaller by this factor, until it does.
LEAST_FONT = 3  # No text is made smaller than this many points.
_WORD = re.compile(r" *(?:\\\$|\$(?:\\.|[^$])*\$|[^ ])+")  # A space in mathtext ends no word.


class Fitted(ConstrainedLayoutEngine):
    """This is constrained layout that also breaks long labels and thins crowded tick labels."""

    def __init__(self) -> None:
        super().__init__()
        self._hidden: list[Text] = []
        self._unbroken: dict[Text, str] = {}

    def execute(self, fig: Figure) -> None:
        for label in self._hidden:  # The figure may have been given more room since.
            label.set_visible(True)
        for ax in fig.axes:  # A title that is far too long would squeeze the panels to nothing.
            self._fit_labels(ax, FIRST_ROOM)
        super().execute(fig)
        for _ in range(MAX_PASSES):
            if not sum(map(self._fit_labels, fig.axes)):
                break
            super().execute(fig)
        self._hidden = [label for ax in fig.axes for label in ticks.crowded_labels(ax)]
        for label in self._hidden:
            label.set_visible(False)

    def _fit_labels(self, ax: Axes, share: float = 1) -> bool:
        """Fits each text to a share of the panel's side along it. Returns whether any changed."""
        texts = [child for child in ax.get_children() if isinstance(child, Text)]
        has_changed = False
        for text in (*texts, ax.xaxis.label, ax.yaxis.label):
            words, room = text.get_text(), share * _along(text, ax.bbox)
            if not words or text.get_gid() == LETTER or _length(text, words) <= room:
                continue
            # Lines that were broken for a wider panel are joined first, unless the text is new.
            if self._unbroken.get(text, "").split() != words.split():
                self._unbroken[text] = words
            text.set_text(self._unbroken[text])
            fit(text, room)
            has_changed = True
        return has_changed


def fit(text: Text, room: float) -> None:
    """Breaks the text at spaces, or else sets it smaller, until it fits into `room` pixels."""
    if _length(text, whole := text.get_text()) <= room:
        return
    while True:
        broken = [_broken(text, line, room) for line in whole.split("\n")]
        lines = "\n".join(line for each in broken for line in each)
        fits = _length(text, lines) <= room and max(map(len, broken)) <= MAX_LINES
        if fits or (size := SHRINK * float(text.get_fontsize())) < LEAST_FONT:
            return
        text.set_fontsize(size)


def _broken(text: Text, line: str, room: float) -> list[str]:
    lines = [""]
    for word in _WORD.findall(line):
        if lines[-1] and _length(text, lines[-1] + word) > room:
            lines.append(word.lstrip())
        else:
            lines[-1] += word
    return lines


def _length(text: Text, words: str) -> float:
    """Gives the text these words, and returns how many pixels long it then is."""
    text.set_text(words)
    return _along(text, text.get_window_extent())


def _along(text: Text, box: BboxBase) -> float:
    return box.height if text.get_rotation() == 90 else box.width


def by_terms(mathtext: str) -> str:
    """Splits a formula before each sign between its terms, so that a line can break there."""

    def split(sign: re.Match[str]) -> str:
        before = mathtext[: sign.start()]
        is_inner = before.count("{") > before.count("}")
        is_inner |= before.count(r"\left") > before.count(r"\right")
        return sign[0] if is_inner else f"$ ${sign[1]}\\;"

    return re.sub(" ([-+=]) ", split, mathtext)


def letter_panels(figure: Figure) -> None:
    """Puts (a), (b) and so on at the upper left corners of the panels, if there are several."""
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    if len(panels) < 2:
        return
    letters = ("".join(each) for size in count(1) for each in product(ascii_lowercase, repeat=size))
    # It stands left of the frame, so that a title, a legend or a power of ten has the whole width.
    size, tick = mpl.rcParams["font.size"], FontProperties(size=mpl.rcParams["ytick.labelsize"])
    # Its brackets must clear a tick label with an exponent at the very top of the axis.
    offset = -size / 3, max(mpl.rcParams["axes.titlepad"], size / 4 + 0.65 * tick.get_size())
    for ax, letter in zip(panels, letters, strict=False):
        ax.annotate(
            f"({letter})",
            (0, 1),
            offset,
            xycoords="axes fraction",
            textcoords="offset points",
            horizontalalignment="right",
            fontweight="bold",
            gid=LETTER,
        )
