"""Reads the options in brackets, as in mine.py:Sav(C=1), which a scheme's constructor is given."""

import inspect
import re

from gkdv.inputs import limits, values
from gkdv.inputs.expressions.formula import suggestion
from gkdv.inputs.fingerprint import digest

Options = tuple[tuple[str, float], ...]  # In the order of their names.

_BY_KEYWORD = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_EXAMPLE = "such as (C=1, theta=1/2)"
_LONGEST_IN_FILE_NAME = 40  # Longer options are hashed, since file systems limit a name's length.
_IN_FILE_NAME = str.maketrans({".": "p", "-": "m", "/": "over"})


def read_options(text: str, cls: type) -> Options:
    """Reads the brackets and what they hold. There may be none."""
    if len(text) > limits.SCHEME_OPTIONS_LENGTH:
        raise ValueError(f"they are past the limit of {limits.SCHEME_OPTIONS_LENGTH} characters")
    if text and not text.endswith(")"):
        raise ValueError(
            f"{text} lacks its closing bracket; in a YAML list, put the whole scheme in quotes"
        )
    if not (inner := text[1:-1].strip().removesuffix(",")):
        return ()
    accepted = list(inspect.signature(cls).parameters.values())[2:]
    by_name = {each.name: each for each in accepted if each.kind in _BY_KEYWORD}
    takes_any = any(each.kind == each.VAR_KEYWORD for each in accepted)
    options: dict[str, float] = {}
    for entry in re.split(r",(?=[^,=]*=)", inner):  # A value's formula may hold a comma too.
        if not (match := re.fullmatch(r"\s*([A-Za-z_][A-Za-z0-9_]*)\s*=(.*)", entry, re.DOTALL)):
            raise ValueError(f"expected names with numbers, {_EXAMPLE}, not {entry.strip()!r:.60}")
        if (name := match[1]) in options:
            raise ValueError(f"{name} is there twice; keep one")
        if name not in by_name and not takes_any:
            mend = suggestion(name, by_name) if by_name else "it takes only equation and tau"
            raise ValueError(f"its constructor has no option {name}; {mend}")
        options[name] = _typed(_number(name, match[2].strip()), by_name.get(name))
    return tuple(sorted(options.items()))


def _number(name: str, text: str) -> float:
    try:
        return values.number(text)
    except ValueError as error:
        raise ValueError(f"{name} must be a number, such as 1, 1/2 or 1e-3: {error}") from None


def _typed(value: float, parameter: inspect.Parameter | None) -> float:
    """Returns a whole number as an int, so that it can count, unless a float is declared."""
    is_float = parameter is not None and (
        isinstance(parameter.default, float) or parameter.annotation in (float, "float")
    )
    is_whole = value.is_integer() and abs(value) <= 2**53  # Up to here a float holds them all.
    return int(value) if is_whole and not is_float else value


def spelled(options: Options) -> str:
    """Returns the one spelling of the options with their brackets, or nothing if there are none."""
    return f"({', '.join(f'{name}={_spell(value)}' for name, value in options)})" * bool(options)


def in_file_name(options: Options) -> str:
    """Returns the options in letters, digits and _, such as _C_0p5."""
    text = "".join(f"_{name}_{_spell(value).translate(_IN_FILE_NAME)}" for name, value in options)
    return text if len(text) <= _LONGEST_IN_FILE_NAME else f"_{digest(spelled(options))}"


def _spell(value: float) -> str:
    """Returns the first spelling that reads back exactly, so that no two values share one."""
    spellings = (f"{value:g}", values.spell(value), repr(float(value)).removesuffix(".0"))
    exact = next(each for each in spellings if values.number(each) == value)
    return re.sub(r"e\+?(-?)0*", r"e\1", exact)
