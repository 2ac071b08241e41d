"""Finds the header, the rows of data and the delimiter in the text of a table."""

import csv
import re

import numpy as np

_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|#?n/?a|null|none|#\w+[!?/].*", re.IGNORECASE)
_NAME = re.compile(r"[\s\"']*(x|u0?)\s*([(\[].*[)\]])?[\s\"']*", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[-+]?(\.?\d|\w\.\d)|\([-+]?\.?\d.*j\)")
_EMPTY = '""'
Row = tuple[int, str]


def header_and_data(text: str) -> tuple[str, list[Row]]:
    lines = [line.strip(" ") for line in text.split("\n")]
    rows = [(at, line) for at, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    header, data = _split(rows)
    # This is how pandas writes a missing value in a single column.
    if data and _EMPTY in lines and not any(re.search(r"[;\t|]|,.*[.,]|\..*,", r) for _, r in data):
        raise ValueError(f"line {lines.index(_EMPTY) + 1} has an empty value; mend or remove it")
    return header, data


def _split(rows: list[Row]) -> tuple[str, list[Row]]:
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
    found += bool(found) and not cells[0].strip('"')  # An index without a name.
    return found >= min(2, len(cells)) or line.lower().split() in (["x", "u"], ["u", "x"])


def _holds_a_number(line: str) -> bool:
    return not _is_comment(line) and bool(re.search(r"\d[.,]\d|(^|[\s,;|])-?\d+($|[\s,;|])", line))


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "%")) and not _MISSING.fullmatch(line)


def _looks_like_data(line: str) -> bool:
    """A first row with a slip in it must give an error, and not pass for a title."""
    words = [word for word in re.split(r"[\s,;|\"']+", line) if word]
    numeric = [bool(_MISSING.fullmatch(w) or _STARTS_AS_NUMBER.match(w)) for w in words]
    if not words or _is_comment(line):
        return False
    return all(numeric) or (len(words) == 2 and numeric[0] and "." in words[0])


def delimiter_of(data: list[Row], header: str) -> str:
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


def cells_of(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]
