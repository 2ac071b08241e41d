"""Finds texts that overprint each other, lie on another panel, or are cut off by the figure's edge.

It watches what matplotlib really draws, and shares nothing with gkdv's own layout.
"""

import itertools
import re
from unittest import mock

import matplotlib.path
import matplotlib.style
import numpy as np
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox

from gkdv.drawing import style
from gkdv.pipeline.jobs.draw import finished_figures
from support import ROOT

# This is the style file that the manual shows.
JOURNAL = re.search(
    r"```text\n(figure.*?)```", (ROOT / "docs/pictures.md").read_text("utf-8"), re.S
)[1]
SLACK = 0.25  # Boxes may share this many points, since they are a little larger than their ink.


def overlaps(figure):
    """Returns a line for each fault."""
    drawn, draw = {}, Text.draw

    def watch(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = _outline(text, renderer, SLACK * figure.dpi / 72)

    with mock.patch.object(Text, "draw", watch):
        figure.draw_without_rendering()
    found = [
        f"{first.get_text()!r} overprints {second.get_text()!r}"
        for first, second in itertools.combinations(drawn, 2)
        if _meet(drawn[first], drawn[second])
    ]
    owners = {text: ax for ax in figure.axes for text in ax.findobj(Text)}
    for text, outline in drawn.items():
        if not all(figure.bbox.contains(*corner) for corner in outline.vertices):
            found.append(f"{text.get_text()!r} is cut off")
        if any(
            ax is not owners.get(text) and outline.intersects_bbox(ax.bbox) for ax in figure.axes
        ):
            found.append(f"{text.get_text()!r} lies on a panel")
    return found


def _meet(first, second):
    # On its own, intersects_path takes two distant edges on one upright line to cross.
    boxes = [
        Bbox([path.vertices.min(axis=0), path.vertices.max(axis=0)]) for path in (first, second)
    ]
    return boxes[0].overlaps(boxes[1]) and first.intersects_path(second)


def _outline(text, renderer, slack):
    """Returns the text's box, which is slanted if the text is."""
    box, angle = text.get_window_extent(renderer), text.get_rotation()
    with text._cm_set(rotation=0):
        half = text.get_window_extent(renderer).size / 2 - slack
    corners = Bbox([-half, half]).corners()[[0, 1, 3, 2, 0]]
    moved = Affine2D().rotate_deg(angle).translate(*np.mean(box.get_points(), axis=0))
    return matplotlib.path.Path(moved.transform(corners))


def study_overlaps(name, data, style_file=None):
    """Returns the faults in all figures of a study, as the workflow draws them."""
    with matplotlib.style.context("default"), style.applied(style_file):
        return [fault for figure in finished_figures(name, data) for fault in overlaps(figure)]
