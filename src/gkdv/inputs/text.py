"""Decodes text files however an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from gkdv.inputs import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path) -> None:
    if not path.is_file():
        raise ValueError(f"there is no file {path}; check the path")
    if path.stat().st_size > limits.FILE_BYTES:
        raise ValueError(f"{path} is past the limit of {limits.FILE_BYTES >> 30} GiB")


def read_text(path: Path) -> str:
    check_file(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:4]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # A legacy code page. Numbers and keys are ASCII in all of them.
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file; save it as UTF-8 text")
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
