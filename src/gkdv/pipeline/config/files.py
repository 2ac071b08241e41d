"""This module reads config files and flags. Values stay text, since YAML would read 010 as 8."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from gkdv.inputs.text import read_text
from gkdv.inputs.values import about

MAX_BYTES = 2**24
MAX_VALUES = 10**6
_MAX_DEPTH = 100

_UNREAD = yaml.ScalarNode("tag:yaml.org,2002:null", "")
_MERGE = "tag:yaml.org,2002:merge"
_CONFIGFILE_LINE = re.compile(r"""^configfile:\s*(["'])([^"'{}\n]+)\1\s*(#.*)?$""", re.MULTILINE)


class _Loader(yaml.SafeLoader):
    """It leaves values as text, and refuses what YAML would silently read otherwise."""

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
    """Returns a file's keys. One that is not ours keeps only its name, as we do not check it."""
    return _read(path, _Loader, is_ours)


def named_in_snakefile(snakefile: Path) -> list[Path]:
    """Returns the files that a Snakefile's plain `configfile:` lines name."""
    text = snakefile.read_text("utf-8") if snakefile.is_file() else ""
    files = (Path(line[2]).absolute() for line in _CONFIGFILE_LINE.finditer(text))
    return [file for file in files if file.is_file()]


def read_entries(entries: Iterable[str]) -> dict[str, Any]:
    """Returns the keys that the words after --config give, such as problem={k: 4}."""
    content: dict[str, Any] = {}
    for entry in entries:
        key, has_value, text = entry.partition("=")
        if not (key and has_value):
            raise ValueError(f"--config: expected KEY=VALUE, not {entry!r:.60}")
        value: Any = text
        if text.lstrip().startswith(("{", "[")):
            with about(f"--config {key}"):
                value = _parse(text, _Loader, lambda key: True)
        before = content.get(key)
        is_section = isinstance(before, dict) and isinstance(value, dict)
        content[key] = _joined(content[key], value) if is_section else value
    return content


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Joins two sections of one flag as Snakemake does, in which a null is still a value."""
    both = [k for k in second if isinstance(first.get(k), dict) and isinstance(second[k], dict)]
    return first | second | {key: _joined(first[key], second[key]) for key in both}


def read_users_keys(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """Returns these top-level keys, as YAML reads them."""
    content = _read(path, yaml.SafeLoader, keys.__contains__) if keys else {}
    return {key: value for key, value in content.items() if key in keys}


def _read(path: Path, loader: type[Any], is_wanted: Callable[[str], bool]) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is past the limit of {MAX_BYTES >> 20} MiB for a config")
    text = read_text(path)
    with about(str(path)):
        content = _parse(text, loader, is_wanted)
        if content and not isinstance(content, dict):
            raise ValueError("expected lines of the form `key: value`")
    return content or {}


def _parse(text: str, loader: type[Any], is_wanted: Callable[[str], bool]) -> Any:
    try:
        root = yaml.compose(text, loader)
        check_size(root)
        if isinstance(root, yaml.MappingNode):
            root.value = [
                (key, value if key.tag == _MERGE or is_wanted(str(key.value)) else _UNREAD)
                for key, value in root.value
            ]
        return loader("").construct_document(root) if root else None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        mend = "check its brackets and quotes, and indent with spaces"
        if "escape" in str(error.problem):
            mend = "put text with a backslash in single quotes"
        raise ValueError(f"line {line} is not valid YAML ({error.problem}); {mend}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"it is not valid YAML ({str(error).splitlines()[0]})") from None


def check_size(content: Any) -> None:
    """Refuses aliases that let a few lines stand for billions of values, or for themselves."""
    sizes: dict[int, float] = {}

    def size(part: Any, depth: int) -> float:
        inner = part.value if isinstance(part, yaml.Node) else part
        if not isinstance(inner, Mapping | list | tuple):
            return 1 + len(inner) // 100 if isinstance(inner, str) else 1
        if id(inner) not in sizes:
            entries = inner.values() if isinstance(inner, Mapping) else inner
            sizes[id(inner)] = math.inf  # A part that holds itself meets this value.
            if depth < _MAX_DEPTH:
                sizes[id(inner)] = 1 + sum(size(entry, depth + 1) for entry in entries)
        return sizes[id(inner)]

    if size(content, 0) > MAX_VALUES:
        raise ValueError(
            f"with its aliases (*name) written out, it is past the limit of {MAX_VALUES:,} values "
            "or nested too deeply; write the values plainly"
        )
