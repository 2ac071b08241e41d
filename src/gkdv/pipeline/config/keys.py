"""Whose a key is: the shipped config's, chosen by the user, or meant for their own rules."""

import re
from contextlib import suppress
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from gkdv.inputs import values
from gkdv.installation import BASE_CONFIG, PROJECT
from gkdv.pipeline.config.files import Layer, leaves, read_file

# The shipped values that are not also the model's defaults.
_PAPERS_PROBLEM = {"problem.k": 5, "problem.u0": "1.1*sin(x + pi)"}
_PAPERS_SECTIONS = {"problem", "snapshots", "temporal", "spatial", "step_size", "conservation"}
_QUICK = PROJECT / "config" / "quick.yaml"


def chosen_keys(layer: Layer, model: type[BaseModel]) -> set[str]:
    """All of an overlay's keys; of a copy of a shipped config, those whose values were edited."""
    shipped: dict[str, Any] = {}
    file_name = layer.file and layer.file.name
    if file_name == _QUICK.name and _QUICK.is_file():
        shipped = {k: v for k, v in leaves(read_file(_QUICK)).items() if k.endswith(".eps")}
    elif file_name == BASE_CONFIG.name or layer.content.keys() >= _PAPERS_SECTIONS:
        # The shipped file cannot tell, since in a checkout it is the one that users edit.
        shipped = _defaults(model) | _PAPERS_PROBLEM
    return {
        key
        for key, value in leaves(layer.content).items()
        if key not in shipped or _meaning(value) != _meaning(shipped[key])
    }


def is_users(key: object, model: type[BaseModel]) -> bool:
    """Whether a top-level key is neither ours nor a slip for one of ours."""
    return key not in model.model_fields and not misplaced(str(key), model)


def misplaced(key: str, model: type[BaseModel]) -> str | None:
    """How to mend a top-level key that misspells ours or belongs inside a section."""
    word = _plain(key)
    for name in model.model_fields:
        singular = _plain(name).replace("studies", "study")
        if word == singular or _is_one_slip(word, _plain(name)):
            return f"unknown key {key!r}; did you mean {name}?"
    section, dot, rest = key.partition(".")
    if dot and section in model.model_fields:
        return f"unknown key {key!r}; write {section}: {{{rest}: ...}}"
    dotted = (name.split(".") for name in _defaults(model))
    if homes := list(dict.fromkeys(path[0] for path in dotted if key in path[1:])):
        return f"the key {key!r} belongs inside a section; move it under {' or '.join(homes)}"
    return None


def _plain(key: str) -> str:
    return re.sub(r"[-_\s]", "", key.lower())


def _is_one_slip(typed: str, meant: str) -> bool:
    """A letter is missing, added or wrong, or has changed its place."""

    def shortened(word: str) -> set[str]:
        return {word, *(word[:i] + word[i + 1 :] for i in range(len(word)))}

    if typed[:1] != meant[:1] and len(typed) > len(meant):  # Such as "preference".
        return False
    return abs(len(typed) - len(meant)) < 2 and bool(shortened(typed) & shortened(meant))


@cache
def _defaults(model: type[BaseModel], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        sections = [k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)]
        for section in sections:
            found |= _defaults(section, f"{prefix}{key}.")
        if not sections:
            found[prefix + key] = field.default
    return found


def _meaning(value: Any) -> set[str]:
    """The same for a number that is respelt, or a list that is reordered."""
    if isinstance(value, list):
        return {text for entry in value for text in _meaning(entry)}
    with suppress(ValueError):
        return {repr(values.number(value))}
    return {str(value)}
