"""Reads the columns x and u, or u alone, from CSV or plain text."""

import csv
import re
from pathlib import Path

import numpy as np

from gkdv.inputs.text import read_text
from gkdv.numerics.space import Real

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)
_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|#?n/?a|null|none|#\w+[!?/].*", re.IGNORECASE)
_NAME = re.compile(r"[\s\"']*(x|u0?)\s*([(\[].*[)\]])?[\s\"']*", re.IGNORECASE)
Row = tuple[int, str]


def read_table(path: Path) -> tuple[Real | None, Real]:
    lines = read_text(path).replace("\N{MINUS SIGN}", "-").split("\n")
    rows = [(at, line.strip(" ")) for at, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    header, data = _header_and_data(rows)
    if not data:
        raise ValueError("it holds no rows of numbers; give one row per sample, as u or as x, u")
    delimiter = _delimiter(data, header)
    names = [re.split(r"[ (\[]", name.lower())[0] for name in _cells(header, delimiter)]
    unused = set()
    if delimiter != " " and "x" in names and {"u", "u0"} & set(names):
        unused = {i for i, name in enumerate(names) if name not in ("x", "u", "u0")}
    table, filled = _numbers(data, delimiter, unused)
    return _columns(table, [names[i] for i in filled if i < len(names)])


def _header_and_data(rows: list[Row]) -> tuple[str, list[Row]]:
    header, named = "", False
    for start, (_, line) in enumerate(rows):
        # Below the names of the columns, a row with a number in it cannot be a title.
        if _looks_like_data(line) or (named and _holds_a_number(line)):
            return header, [row for row in rows[start:] if not _is_comment(row[1])]
        if (names_columns := _names_columns(line.lstrip("#% "))) or not named:
            header, named = line.lstrip("#% "), names_columns
    return header, []


def _names_columns(line: str) -> bool:
    cells = re.split(r"[,;|\t]", line)
    found = sum(bool(_NAME.fullmatch(cell)) for cell in cells)
    return found >= min(2, len(cells)) or line.lower().split() in (["x", "u"], ["u", "x"])


def _holds_a_number(line: str) -> bool:
    return not _is_comment(line) and bool(re.search(r"\d[.,]\d|(^|[\s,;|])-?\d+($|[\s,;|])", line))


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


def _numbers(data: list[Row], delimiter: str, unused: set[int]) -> tuple[Real, list[int]]:
    """The table, and the positions of its columns among the cells of a row."""
    table, marks = [], set()
    filled: list[int] = []
    for at, line in data:
        cells = ["" if i in unused else cell for i, cell in enumerate(_cells(line, delimiter))]
        present = [i for i, cell in enumerate(cells) if cell]
        filled = filled or present
        if not present:
            raise ValueError(f"line {at} has no value for x or u; mend or remove it")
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
    if list(by_name) == ["x"]:
        raise ValueError("only its x column holds values; add the samples in a column named u")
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
