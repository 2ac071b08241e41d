"""Tables as CSV, Markdown and LaTeX. Text from users stays text in each."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TextIO

import numpy as np

from gkdv.drawing import norm_names, notation
from gkdv.drawing.latex import latex_text
from gkdv.inputs.values import error_norm, spell

_SYMBOLS = {"eps": r"\varepsilon", "tau": r"\tau", "gamma": r"\gamma", "n": "N", "t": "t"}
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.ASCII | re.IGNORECASE)
_FLOAT_ROWS = 40  # More rows do not fit on a page, so the table goes on in another float.


class Cell(NamedTuple):
    text: str
    csv: str
    latex: str
    remark: str = ""  # A note that only the results page shows.
    shown: str = ""  # What the results page shows in place of `text`, if that differs.


_MISSING = Cell("n/a", "", "--")


def decimal(value: Any) -> str:
    """Spells a number in full and without an exponent, and NaN as nothing."""
    if isinstance(value, float):
        return "" if math.isnan(value) else np.format_float_positional(value, trim="-")
    return str(value)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def parameter(value: float) -> Cell:
    if math.isnan(value):
        return _MISSING
    return Cell(spell(value), decimal(value), spell(value), shown=notation.number(value))


def symbol(name: str) -> Cell:
    shown = "N" if name == "n" else notation.symbol(name)
    latex = f"${_SYMBOLS[name]}$" if name in _SYMBOLS else latex_text(shown)
    return Cell(name, name, latex, shown=shown)


def norm(gamma: float | str) -> Cell:
    """Returns the name of a norm. A CSV file has it as a config spells it."""
    names, spelt = norm_names.names(gamma), norm_names.spelling(error_norm(gamma))
    text = "RMS" if spelt == 0 else "max" if spelt == "max" else names.words
    return Cell(text, decimal(spelt), names.label)


def labelled(name: str, value: float) -> Cell:
    if math.isnan(value):
        return _MISSING
    left, text = symbol(name), spell(value)
    shown = f"{left.shown} = {notation.number(value)}"
    return Cell(f"{name}={text}", f"{name}={text}", f"{left.latex} = {text}", shown=shown)


def fixed(value: float, digits: int) -> Cell:
    text = f"{value:.{digits}f}"
    cell = Cell(text, text, f"${text}$", shown=notation.formula(text))
    return cell if math.isfinite(value) else _MISSING


def scientific(value: float) -> Cell:
    text = f"{value:.3g}"
    shown = notation.formula(text)
    cell = Cell(text, decimal(float(text)), latex_text(shown), shown=shown)
    return cell if math.isfinite(value) else _MISSING


def write_csv(file: TextIO, rows: Iterable[Iterable[str]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_no_formula, row) for row in rows)


def _no_formula(cell: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would otherwise evaluate."""
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[Any]  # Each entry, as in the rows, is plain text or a `Cell`.
    rows: Sequence[Sequence[Any]]

    @property
    def cells(self) -> list[list[Cell]]:
        """The header, then the rows."""
        return [
            [cell if isinstance(cell, Cell) else Cell(cell, cell, latex_text(cell)) for cell in row]
            for row in (self.header, *self.rows)
        ]

    def as_csv(self) -> str:
        buffer = io.StringIO()
        write_csv(buffer, ([cell.csv for cell in row] for row in self.cells))
        return buffer.getvalue()

    def as_markdown(self) -> str:
        from tabulate import tabulate

        header, *rows = ([markdown_text(cell.text) for cell in row] for row in self.cells)
        table = tabulate(rows, header, "github", disable_numparse=bool(rows))
        return f"{table}\n\n{markdown_text(self.caption)}\n"

    def as_latex(self) -> str:
        header, *rows = (" & ".join(cell.latex for cell in row) + r" \\" for row in self.cells)
        lines = []
        for start in range(0, max(1, len(rows)), _FLOAT_ROWS):
            lines += [r"\begin{table}", r"\centering\small"]
            lines += [] if start else [rf"\caption{{{latex_text(self.caption)}}}\medskip"]
            lines += [rf"\begin{{tabular}}{{l{'c' * (len(self.header) - 1)}}}", r"\toprule", header]
            lines += [r"\midrule", *rows[start : start + _FLOAT_ROWS], r"\bottomrule"]
            lines += [r"\end{tabular}", r"\end{table}"]
        return "\n".join(lines) + "\n"
