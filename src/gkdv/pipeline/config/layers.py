"""A config is made of layers, such as files and flags, each of which is laid over those before."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gkdv.runs.specs.method import displaced_by

_NULLS = (None, "null", "Null", "NULL", "~")  # --config delivers YAML's null as text.
_NAMED_BY_USER = ("parameters", "operators", "over")  # Their keys are the user's words, not ours.


class Layer(NamedTuple):
    """These are the keys of one file or flag."""

    content: Mapping[str, Any]
    file: Path | None = None


def merge(base: Mapping[str, Any], overlay: Mapping[str, Any]) -> dict[str, Any]:
    """Merges sections and replaces lists, as Snakemake does.

    Beyond that, null removes a key, and `accuracy` and the keys it stands for replace each other.
    """
    merged = dict(base)
    for key, value in overlay.items():
        if isinstance(value, Mapping):
            section = merged[key] if isinstance(merged.get(key), Mapping) else {}
            chosen = {k: v for k, v in value.items() if not _is_null(v) and v != ""}
            displaced = () if key in _NAMED_BY_USER else displaced_by(chosen)
            merged[key] = merge({k: v for k, v in section.items() if k not in displaced}, value)
        elif _is_null(value):
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged


def leaves(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Returns the values by dotted key, such as problem.k."""
    found: dict[str, Any] = {}
    for key, value in config.items():
        nested = isinstance(value, Mapping) and value
        found |= leaves(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return found


def _is_null(value: object) -> bool:
    return isinstance(value, str | None) and value in _NULLS
