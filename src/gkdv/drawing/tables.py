"""Tables as CSV, Markdown and LaTeX. Text from users stays text in each."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TextIO

import numpy as np

from gkdv.drawing import latex, norm_names, notation
from gkdv.inputs.values import error_norm, spell

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.ASCII | re.IGNORECASE)
# What fits a page of LaTeX's article class, which has less room than most journals.
_PAGE_WIDTH = 75  # In digits of a table.
_COLUMN_GAP = 2.6  # The space between two columns, in digits.
_PAGE_LINES = 44  # In rows of a table, besides its header.
_TITLE_LINES = 1.7  # The rows that a block's title and its rule take.
_CAPTION_WIDTH = 65  # The characters in a line of a caption.
_CAPTION_LINE_HEIGHT = 1.1  # In rows of a table.
_WAITING_FLOATS = 12  # LaTeX stops if many more floats than this wait for a page.
_CONTINUED = r"\tablename~\thetable{} (continued)\par"


class Cell(NamedTuple):
    text: str
    csv: str
    latex: str
    remark: str = ""  # A note that only the results page shows.
    shown: str = ""  # What the results page shows in place of `text`, if that differs.


class Block(NamedTuple):
    """Rows that belong together. In a table without blocks, all do, and have no title."""

    title: Cell | None
    rows: list[list[Cell]]


MISSING = Cell("n/a", "", "--", shown="\N{EN DASH}")
NORM = Cell("norm", "gamma", "norm")  # The header of a column of norms.


def decimal(value: Any) -> str:
    """Spells a number in full and without an exponent, and NaN as nothing."""
    if isinstance(value, float):
        return "" if math.isnan(value) else np.format_float_positional(value, trim="-")
    return str(value)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def words(text: str) -> Cell:
    return Cell(text, text, latex.text(text))


def only_in_csv(text: str) -> Cell:
    return MISSING._replace(csv=text)


def parameter(value: float) -> Cell:
    if math.isnan(value):
        return MISSING
    shown = notation.number(value)
    return Cell(spell(value), decimal(value), latex.formula(shown), shown=shown)


def symbol(name: str) -> Cell:
    shown = "N" if name == "n" else notation.symbol(name)
    return Cell(name, name, latex.symbol(shown), shown=shown)


def norm(gamma: float | str) -> Cell:
    """Returns the name of a norm. A CSV file has it as a config spells it."""
    names = norm_names.names(gamma)
    return Cell(names.short, decimal(norm_names.spelling(error_norm(gamma))), names.label)


def labelled(name: str, value: float) -> Cell:
    if math.isnan(value):
        return MISSING
    return _equated(symbol(name), parameter(value))


def _equated(name: Cell, value: Cell) -> Cell:
    text = f"{name.text}={value.text}"
    shown = f"{name.shown or name.text} = {value.shown or value.text}"
    return Cell(text, text, latex.relation(name.latex, value.latex), shown=shown)


def fixed(value: float, digits: int) -> Cell:
    return number(value, f"{value:.{digits}f}")


def scientific(value: float) -> Cell:
    text = f"{value:.3g}"
    return number(value, text, decimal(float(text)))


def number(value: float, text: str, in_csv: str = "") -> Cell:
    """Returns a number that is printed as `text`, and that a CSV file may hold in another form."""
    if not math.isfinite(value):
        return MISSING
    return Cell(text, in_csv or text, latex.formula(text), shown=notation.formula(text))


def marked(cell: Cell, mark: str) -> Cell:
    """Adds footnote marks, which take no room in LaTeX so that the digits stay aligned."""
    if not mark or cell == MISSING:
        return cell
    return cell._replace(
        text=f"{cell.text} {mark}",
        latex=rf"{cell.latex}\rlap{{\,\textsuperscript{{{latex.text(mark)}}}}}",
        shown=f"{cell.shown or cell.text} {mark}",
    )


def write_csv(file: TextIO, rows: Iterable[Iterable[str]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_no_formula, row) for row in rows)


def _no_formula(cell: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would otherwise evaluate."""
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


@dataclass(frozen=True)
class Table:
    """A CSV file has every column. The other formats leave out those that are empty."""

    caption: str
    header: Sequence[Any]  # Each entry, as in the rows, is plain text or a `Cell`.
    rows: Sequence[Sequence[Any]]
    # These columns name a block of rows. LaTeX and the page show them once, as its title.
    title_columns: Sequence[int] = ()
    # A table too wide for a page goes on in another. That repeats this many leading columns, and
    # keeps the others together in groups of `group_size`.
    key_columns: int = 1
    group_size: int = 1
    alignment: str = ""  # LaTeX's letter for each column. By default all but the first are centred.

    @cached_property
    def cells(self) -> list[list[Cell]]:
        """The header, then the rows."""
        return [
            [cell if isinstance(cell, Cell) else words(cell) for cell in row]
            for row in (self.header, *self.rows)
        ]

    @cached_property
    def filled_columns(self) -> list[int]:
        columns = enumerate(zip(*self.cells, strict=True))
        return [i for i, (_, *cells) in columns if {c._replace(csv="") for c in cells} != {MISSING}]

    @property
    def body_columns(self) -> list[int]:
        return [i for i in self.filled_columns if i not in self.title_columns]

    @property
    def blocks(self) -> list[Block]:
        groups = itertools.groupby(self.cells[1:], lambda row: [row[i] for i in self.title_columns])
        return [Block(self._title(cells), list(rows)) for cells, rows in groups]

    def _title(self, cells: list[Cell]) -> Cell | None:
        """Returns the first cell, and then each other one with its column's name."""
        if not cells:
            return None
        named = zip((self.cells[0][i] for i in self.title_columns[1:]), cells[1:], strict=True)
        parts = [cells[0], *(_equated(name, cell) for name, cell in named if cell != MISSING)]
        shown = ", ".join(part.shown or part.text for part in parts)
        return Cell(shown, shown, ", ".join(part.latex for part in parts))

    def as_csv(self) -> str:
        buffer = io.StringIO()
        write_csv(buffer, ([cell.csv for cell in row] for row in self.cells))
        return buffer.getvalue()

    def as_markdown(self) -> str:
        from tabulate import tabulate

        columns = self.filled_columns
        header, *rows = ([markdown_text(row[i].text) for i in columns] for row in self.cells)
        table = tabulate(rows, header, "github", disable_numparse=bool(rows))
        return f"{table}\n\n{markdown_text(self.caption)}\n"

    def as_latex(self, label: str = "", phrases: Mapping[str, str] | None = None) -> str:
        """Returns as many floats as it takes for each to fit a page. They need `booktabs`.

        `phrases` gives the LaTeX for parts of the caption.
        """
        caption = rf"\caption{{{latex.prose(self.caption, phrases or {})}}}"
        caption += rf"\label{{{label}}}" if label else ""
        room = _PAGE_LINES - _CAPTION_LINE_HEIGHT * math.ceil(len(self.caption) / _CAPTION_WIDTH)
        lines: list[str] = []
        parts = itertools.product(self._column_groups(), _pages(self.blocks, room))
        for count, (columns, blocks) in enumerate(parts, 1):
            lines += [r"\begin{table}", r"\centering\small"]
            lines += [_CONTINUED if count > 1 else caption, r"\medskip"]
            lines += [*self._tabular(columns, blocks), r"\end{table}"]
            lines += [] if count % _WAITING_FLOATS else [r"\clearpage"]
        return "\n".join(lines) + "\n"

    def _column_groups(self) -> list[list[int]]:
        """Shares the columns out among tables that each fit the width of a page."""
        marks = " " + "".join(latex.FOOTNOTE_MARKS)  # They stand in the gap.
        widths = [
            _COLUMN_GAP + max(len((cell.shown or cell.text).rstrip(marks)) for cell in column)
            for column in zip(*self.cells, strict=True)
        ]
        keys = [i for i in self.body_columns if i < self.key_columns]
        others = self.body_columns[len(keys) :]
        groups = [keys]
        for _, same in itertools.groupby(
            others, lambda i: (i - self.key_columns) // self.group_size
        ):
            more = list(same)
            if groups[-1] != keys and sum(widths[i] for i in groups[-1] + more) > _PAGE_WIDTH:
                groups.append(keys)
            groups[-1] = groups[-1] + more
        return groups

    def _tabular(self, columns: list[int], blocks: list[Block]) -> list[str]:
        def line(row: list[Cell]) -> str:
            return " & ".join(row[i].latex for i in columns) + r" \\"

        letters = self.alignment or "l".ljust(len(self.header), "c")
        lines = [rf"\begin{{tabular}}{{{''.join(letters[i] for i in columns)}}}"]
        lines += [r"\toprule", line(self.cells[0])]
        for title, rows in blocks:
            lines += [r"\midrule"]
            lines += (
                [rf"\multicolumn{{{len(columns)}}}{{l}}{{{title.latex}}} \\[2pt]"] if title else []
            )
            lines += map(line, rows)
        return [*lines, r"\bottomrule", r"\end{tabular}"]


def _pages(blocks: list[Block], first_room: float) -> list[list[Block]]:
    """Shares the rows out among pages, and splits only a block that is longer than a page."""
    pages: list[list[Block]] = [[]]
    room = first_room
    for title, rows in blocks:
        while rows:
            if pages[-1] and len(rows) + _TITLE_LINES > room:
                pages.append([])
                room = _PAGE_LINES
            count = max(1, min(len(rows), int(room - _TITLE_LINES)))
            pages[-1].append(Block(title, rows[:count]))
            rows, room = rows[count:], room - count - _TITLE_LINES
    return pages
