"""Reads columns of numbers from CSV or plain text."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from gkdv.inputs.samples.arrays import Arrays, column_names, find, from_matrix, role
from gkdv.inputs.samples.ends import first_is_a_sample
from gkdv.inputs.samples.text_layout import Row, cells_of, delimiter_of, header_and_data
from gkdv.inputs.text import read_text

# Fortran writes D for e, and leaves the letter out before an exponent of three digits.
_NUMBER = re.compile(
    r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))(?:[edq]([-+]?\d+)|(?<=\d\d)([-+]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)
_WHOLE = re.compile(r"[-+]?\d{1,15}", re.ASCII)


def read_table(path: Path, wanted: tuple[str, ...] = ()) -> Arrays:
    text = read_text(path).replace("\N{MINUS SIGN}", "-")
    if len(blocks := re.split(r"(?m)^# name: (\w+)$", text)) > 3:  # As Octave saves.
        return Arrays(
            {
                name: _numbers(header_and_data(block)[1], " ", set())[0]
                for name, block in zip(blocks[1::2], blocks[2::2], strict=True)
                if re.match(r"\s*# type: matrix", block)
            }
        )
    header, data = header_and_data(text)
    if not data:
        raise ValueError("it holds no rows of numbers; give one row per sample, as u or as x, u")
    delimiter = delimiter_of(data, header)
    rows = [cells_of(line, delimiter) for _, line in data[:2]]
    names, notes = cells_of(header, delimiter), _several_blocks(data)
    if delimiter == " ":
        names = cells_of(re.sub(r" +[(\[].*?[)\]]", "", header), " ")  # Units are no columns.
    if len(data) > 1 and _is_a_numeric_header(data, delimiter, bool(header), notes):
        data, names = data[1:], rows[0] if len(rows[0]) == len(rows[1]) > 1 else names
    if len(names) == len(rows[-1]) - 1 and header.startswith('"') and data[0][1].startswith('"'):
        names = ["", *names]  # R leaves the column of row names without a name.
    table, filled, whole = _numbers(data, delimiter, _unused(names, wanted, delimiter, data))
    columns = [each if each.imag.any() else each.real for each in table.T]
    columns = [
        each.astype(int) if flag else each for each, flag in zip(columns, whole, strict=True)
    ]
    named = len(names) > filled[-1] and (delimiter != " " or len(names) == len(filled))
    if named and filled == [0] and not names[0] and any(names):
        raise ValueError("only its index column holds values; add the samples, named u")
    if named and len(table) > 1:
        arrays = Arrays({}, is_table=True)
        for at, name, column in zip(
            filled, np.take(column_names(names), filled), columns, strict=True
        ):
            if at == filled[0] and not names[at] and len(filled) > 1:
                arrays.index = ("", column)
            else:
                arrays.named[str(name)] = column
    elif 1 < len(filled) <= len(table):
        arrays = Arrays({str(at): each for at, each in enumerate(columns, 1)}, is_table=True)
    else:
        arrays = from_matrix(table)
    arrays.notes = notes
    return arrays


def _unused(names: list[str], wanted: tuple[str, ...], delimiter: str, data: list[Row]) -> set[int]:
    """Where u is known by name, the columns that cannot be x may hold anything."""
    if delimiter == " " or any(map(str.isdigit, wanted)):
        return set()
    unique = column_names(names)
    used = {find(word, unique) for word in wanted} or {n for n in unique if role(n) in ("u", "u0")}
    others = {at for at, name in enumerate(unique) if name not in used and role(name) != "x"}
    if not used or len(wanted) == 2 or "x" in map(role, names):
        return others if used else set()
    for _, line in data:
        cells = enumerate(cells_of(line, delimiter))
        others -= {at for at, cell in cells if at == 0 or _number(cell) is not None}
    return others


def _several_blocks(data: list[Row]) -> list[str]:
    gaps = np.flatnonzero(np.diff([at for at, _ in data]) > 1) + 1
    sizes = np.diff([0, *gaps, len(data)])
    if not gaps.size or np.ptp(sizes) or sizes[0] < 8:
        return []
    return [
        f"its {sizes.size} blocks of {sizes[0]} rows were read as one profile; if they are "
        "several, keep one, and if not, remove the lines between them"
    ]


def _is_a_numeric_header(data: list[Row], delimiter: str, titled: bool, notes: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, ..., and Fortran programs begin with the count."""
    first, second = (list(filter(None, cells_of(line, delimiter))) for _, line in data[:2])
    if not first or not all(map(_WHOLE.fullmatch, first)):
        return False
    rows = len(data) - 1
    # A count is of the points, or of the intervals between them.
    counts = int(first[0]) > 0 and int(first[0]) in (rows, rows - 1, rows * len(second))
    by_pandas = first == [str(at) for at in range(len(first))]
    if len(first) < len(second):
        return counts or (by_pandas and not cells_of(data[0][1], delimiter)[0])
    if not ((by_pandas and not titled) or (counts and len(first) == 1)):
        return False
    table, _, whole = _numbers(data, delimiter, set())
    table = table.real
    column = table[:, 0]
    if len(second) > 1:
        # Only as a header may the row break the even steps of x, or stand apart from u.
        steps = np.diff(column)
        uneven = rows > 3 and abs(steps[0] - steps[1:].mean()) > 0.3 * abs(steps[1:].mean())
        return uneven or (not any(whole) and _is_spurious(table[:, -1]))
    if (is_sample := first_is_a_sample(column)) is not None or rows < 8:
        return is_sample is False
    rest = [line.strip('"') for _, line in data[1:]]
    decimals = {len(number.partition(".")[2].lower().split("e")[0]) for number in rest}
    # Whatever prints 1.0, or a fixed number of decimals, has not printed a sample as 0.
    padded = any(number.endswith(".0") for number in rest) or (len(decimals) == 1 and rows > 15)
    if padded and all("." in number or "e" in number for number in rest):
        return True
    if np.ptp(column):
        other = "the count of the samples" if counts else "the header that pandas writes"
        notes.append(
            f"the {first[0]} in line {data[0][0]} was taken for a sample, but may be {other}. If "
            f"it is, remove that line; if not, write it as {first[0]}.0"
        )
    return False


def _is_spurious(u: np.ndarray) -> bool:
    """Tells whether the first value is far from both of its neighbours on the circle."""
    steps = np.abs(np.r_[np.diff(u[1:9]), np.diff(u[1:][-8:])])
    return u.size > 8 and bool(np.abs(u[0] - u[[1, -1]]).min() > 5 * steps.max())


def _number(cell: str) -> complex | None:
    if number := _NUMBER.fullmatch(cell):
        return float(f"{number[1].replace(',', '.')}e{number[2] or number[3] or 0}")
    # NumPy and pandas write (1+2j), and MATLAB 1+2i.
    if re.fullmatch(r"\(?[-+.\deE]*\d[ij]\)?", cell, re.ASCII):
        with suppress(ValueError):
            return complex(cell.replace("i", "j"))
    return None


def _numbers(
    data: list[Row], delimiter: str, unused: set[int]
) -> tuple[np.ndarray, list[int], list[bool]]:
    """Returns the table, its columns' places in a row, and which of them hold only integers."""
    table, marks, fractional = [], set(), set()
    filled: list[int] = []
    for at, line in data:
        cells = ["" if i in unused else cell for i, cell in enumerate(cells_of(line, delimiter))]
        present = [i for i, cell in enumerate(cells) if cell]
        filled = filled or present
        if not present:
            raise ValueError(f"line {at} has no value for x or u; mend or remove it")
        row = []
        for i in present:
            if (number := _number(cell := cells[i])) is None:
                raise ValueError(f"line {at} has {cell[:40]!r} for a number; mend or remove it")
            marks |= {".", ","} & set(cell)
            if i not in fractional and not _WHOLE.fullmatch(cell):
                fractional.add(i)
            row.append(number)
        if present != filled:
            raise ValueError(f"line {at} does not fill the same columns as line {data[0][0]}")
        if len(marks) > 1:
            raise ValueError(f"line {at} mixes decimal points with commas; use only one of them")
        table.append(row)
    return np.array(table), filled, [i not in fractional for i in filled]
