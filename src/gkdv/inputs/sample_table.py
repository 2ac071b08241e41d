"""Reads the columns x and u, or u alone, from CSV or plain text."""

import csv
import re
from pathlib import Path

import numpy as np

from gkdv.inputs.text import read_text
from gkdv.numerics.space import Real

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)
_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|#?n/?a|null|none|#\w+[!?/].*", re.IGNORECASE)
Row = tuple[int, str]


def read_table(path: Path) -> tuple[Real | None, Real]:
    lines = read_text(path).replace("\N{MINUS SIGN}", "-").split("\n")
    rows = [(at, line.strip(" ")) for at, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    start = next((i for i, (_, line) in enumerate(rows) if _looks_like_data(line)), None)
    if start is None:
        raise ValueError("it holds no rows of numbers; give one row per sample, as u or as x, u")
    header = rows[start - 1][1].lstrip("#% ") if start else ""
    data = [(at, line) for at, line in rows[start:] if not _is_comment(line)]
    delimiter = _delimiter(data, header)
    table, filled = _numbers(data, delimiter)
    names = [re.split(r"[ (\[]", name.lower())[0] for name in _cells(header, delimiter)]
    return _columns(table, [names[i] for i in filled if i < len(names)])


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "%")) and not _MISSING.fullmatch(line)


def _looks_like_data(line: str) -> bool:
    """A first row with a slip in it must give an error, and not pass for a title."""
    words = [word for word in re.split(r"[\s,;|\"']+", line) if word]
    numeric = [bool(_MISSING.fullmatch(w) or re.match(r"[-+]?(\.?\d|\w\.\d)", w)) for w in words]
    if not words or _is_comment(line):
        return False
    return all(numeric) or (len(words) == 2 and numeric[0] and "." in words[0])


def _delimiter(data: list[Row], header: str) -> str:
    body = "\n".join(line for _, line in data)
    for mark in ";\t|":
        if mark in body:
            return mark
    if "," not in body or re.search(r"\d,\d\S* +[-+\d]", body):
        return " "
    # Either two columns of whole numbers or one with decimal commas: x would increase.
    if all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line) for _, line in data):
        firsts = [int(line.split(",")[0]) for _, line in data]
        if not np.all(np.diff(firsts) > 0) and not re.fullmatch(r"\w+,\w+", header):
            return " "
    return ","


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _numbers(data: list[Row], delimiter: str) -> tuple[Real, list[int]]:
    """The table, and the positions of its columns among the cells of a row."""
    table, marks = [], set()
    filled: list[int] = []
    for at, line in data:
        cells = _cells(line, delimiter)
        present = [i for i, cell in enumerate(cells) if cell]
        filled = filled or present
        for cell in filter(None, cells):
            if not _NUMBER.fullmatch(cell):
                raise ValueError(f"line {at} has {cell[:40]!r} for a number; mend or remove it")
            marks |= {".", ","} & set(cell)
        if present != filled:
            raise ValueError(f"line {at} does not fill the same columns as line {data[0][0]}")
        if len(marks) > 1:
            raise ValueError(f"line {at} mixes decimal points with commas; use only one of them")
        table.append([float(cells[i].replace(",", ".").lower().replace("d", "e")) for i in filled])
    return np.array(table), filled


def _columns(table: Real, names: list[str]) -> tuple[Real | None, Real]:
    by_name = dict(zip(names, table.T, strict=True)) if len(names) == table.shape[1] else {}
    u = by_name.get("u", by_name.get("u0"))
    if u is not None and "x" in by_name:
        return by_name["x"], u
    if u is not None and names[0] in ("", "index") and len(names) == 2:
        return None, u
    if len(by_name) == 2 and names[1] == "x":
        return table[:, 1], table[:, 0]
    return split_columns(table)


def split_columns(table: np.ndarray) -> tuple[Real | None, Real]:
    """x and u from an array that holds u alone or both, in columns or in rows."""
    table = np.squeeze(table)
    if table.ndim <= 1:
        return None, np.atleast_1d(table)
    if table.ndim == 2 and 2 in table.shape:
        x, u = table.T if table.shape[1] == 2 else table
        return x, u
    raise ValueError(
        f"it holds a table of shape {table.shape}, and it is unclear which part is u; "
        "keep u alone or x and u, or name those two columns in a header row"
    )
