"""Reads a user's matplotlib style file."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gkdv.inputs.text import read_text

MAX_STYLE_BYTES = 2**20
# These choose windows, not looks. A copied matplotlibrc may well hold them.
_NOT_LOOKS = ("backend", "backend_fallback", "interactive", "toolbar")
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*"|[^#])*')


def read_style(file: object) -> dict[str, Any]:
    """Returns its settings. A bad line, which matplotlib would skip, raises ValueError."""
    import matplotlib as mpl

    if not isinstance(file, str | os.PathLike):
        raise ValueError(f"expected the name of a matplotlib style file, not {file!r:.60}")
    path = Path(file).expanduser()
    if path.is_file() and path.stat().st_size > MAX_STYLE_BYTES:
        raise ValueError(f"{path} is past the limit of {MAX_STYLE_BYTES >> 20} MiB for a style")
    settings: Any = mpl.RcParams()
    for number, line in enumerate(read_text(path).splitlines(), 1):
        code = _BEFORE_COMMENT.findall(line)[0]
        key, _, value = map(str.strip, code.partition(":"))
        if not code.strip() or key in _NOT_LOOKS:
            continue
        if key not in settings.validate:
            close = get_close_matches(key, settings.validate, 1)
            hint = f"did you mean {close[0]}?" if close else "write lines such as `font.size: 8`"
            raise ValueError(f"{path}, line {number}: unknown key {key!r:.60}; {hint}")
        try:
            settings[key] = value[1:-1] if re.fullmatch('".*"', value) else value
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    return dict(settings)
