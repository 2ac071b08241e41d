"""Reads and merges config files. Values stay text, since YAML would read 010 as 8."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from gkdv.inputs.text import read_text
from gkdv.inputs.values import about

MAX_BYTES = 2**24
MAX_VALUES = 10**6
_MAX_DEPTH = 100

_UNREAD = yaml.ScalarNode("tag:yaml.org,2002:null", "")
_MERGE = "tag:yaml.org,2002:merge"
_FIXED_STEP = ("scheme", "tau", "n", "steps")
_NAMED_BY_USER = ("parameters", "over")  # Their keys are the user's words, not ours.


class Layer(NamedTuple):
    """Keys that are laid over those before."""

    content: Mapping[str, Any]
    file: Path | None = None


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {"<": [(_MERGE, re.compile("^<<$"))]}  # noqa: RUF012

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.tag != _MERGE:
                if key.value in seen:
                    raise ValueError(
                        f"line {key.start_mark.line + 1} repeats the key {key.value}; keep one"
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_sequence(self, node: Any, deep: bool = False) -> Any:
        pairs = list(itertools.pairwise(node.value)) if node.flow_style else []
        touching = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        for a, b in touching if len(touching) < len(pairs) else []:
            if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text := f"{a.value},{b.value}"):
                raise ValueError(
                    f"on line {a.start_mark.line + 1}, {text} could be one number or two; "
                    f"write {text.replace(',', '.')} or {text.replace(',', ', ')}"
                )
        return super().construct_sequence(node, deep)


def read_file(path: Path, is_ours: Callable[[str], bool] = lambda key: True) -> dict[str, Any]:
    """A top-level key that is not ours keeps only its name, since our rules do not bind it."""
    return _read(path, _Loader, is_ours)


def read_users_keys(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """These top-level keys, as YAML reads them."""
    content = _read(path, yaml.SafeLoader, keys.__contains__) if keys else {}
    return {key: value for key, value in content.items() if key in keys}


def _read(path: Path, loader: type[Any], is_wanted: Callable[[str], bool]) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is past the limit of {MAX_BYTES >> 20} MiB for a config")
    text = read_text(path)
    with about(str(path)):
        try:
            root = yaml.compose(text, loader)
            check_size(root)
            if isinstance(root, yaml.MappingNode):
                root.value = [
                    (key, value if key.tag == _MERGE or is_wanted(str(key.value)) else _UNREAD)
                    for key, value in root.value
                ]
            content = loader("").construct_document(root) if root else None
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else "?"
            raise ValueError(
                f"line {line} is not valid YAML ({error.problem}); check its brackets and quotes, "
                "and indent with spaces"
            ) from None
        except (yaml.YAMLError, RecursionError) as error:
            raise ValueError(f"it is not valid YAML ({str(error).splitlines()[0]})") from None
        if content and not isinstance(content, dict):
            raise ValueError("expected lines of the form `key: value`")
    return content or {}


def check_size(content: Any) -> None:
    """Aliases let a few lines stand for billions of values, or for themselves."""
    sizes: dict[int, float] = {}

    def size(part: Any, depth: int) -> float:
        inner = part.value if isinstance(part, yaml.Node) else part
        if not isinstance(inner, Mapping | list | tuple):
            return 1 + len(inner) // 100 if isinstance(inner, str) else 1
        if id(inner) not in sizes:
            entries = inner.values() if isinstance(inner, Mapping) else inner
            sizes[id(inner)] = math.inf  # Until it is known, for a part that holds itself.
            if depth < _MAX_DEPTH:
                sizes[id(inner)] = 1 + sum(size(entry, depth + 1) for entry in entries)
        return sizes[id(inner)]

    if size(content, 0) > MAX_VALUES:
        raise ValueError(
            f"with its aliases (*name) written out, it is past the limit of {MAX_VALUES:,} values "
            "or nested too deeply; write the values plainly"
        )


def merge(base: Mapping[str, Any], overlay: Mapping[str, Any]) -> dict[str, Any]:
    """As Snakemake does it: sections merge, and lists are replaced.

    In a section, `accuracy` and the keys that it stands for also replace each other.
    """
    merged = dict(base)
    for key, value in overlay.items():
        if isinstance(value, Mapping) and isinstance(section := merged.get(key), Mapping):
            displaced = () if key in _NAMED_BY_USER else _displaced(value)
            value = merge({k: v for k, v in section.items() if k not in displaced}, value)
        merged[key] = value
    return merged


def _displaced(overlay: Mapping[str, Any]) -> tuple[str, ...]:
    if "accuracy" in overlay:
        return _FIXED_STEP
    return ("accuracy",) if any(key in overlay for key in _FIXED_STEP) else ()


def leaves(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values by dotted key, such as problem.k."""
    found: dict[str, Any] = {}
    for key, value in config.items():
        nested = isinstance(value, Mapping) and value
        found |= leaves(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return found
