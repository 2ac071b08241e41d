"""A key is left as it was shipped, chosen by the user, or meant for the user's own rules."""

import re
from contextlib import suppress
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from gkdv.inputs import values
from gkdv.inputs.expressions.formula import suggestion
from gkdv.installation import PROJECT
from gkdv.pipeline.config.files import read_file
from gkdv.pipeline.config.layers import Layer, leaves

# These are the shipped values that are not also the model's defaults.
_PAPERS_PROBLEM = {"problem.k": 5, "problem.u0": "1.1*sin(x + pi)"}
_PAPERS_SECTIONS = {"problem", "snapshots", "temporal", "spatial", "step_size", "conservation"}
_QUICK = PROJECT / "config" / "quick.yaml"


def chosen_keys(layer: Layer, model: type[BaseModel], *, is_base: bool) -> set[str]:
    """Returns all of an overlay's keys, but of a shipped config only those that were edited.

    The bottom layer is a shipped config, and so is a copy: a file with all the sections of one.
    """
    typed = {key: _meaning(value) for key, value in leaves(layer.content).items()}

    def as_in(shipped: dict[str, Any]) -> set[str]:
        return {key for key, value in shipped.items() if typed.get(key) == _meaning(value)}

    unedited: set[str] = set()
    if is_base or layer.content.keys() >= _PAPERS_SECTIONS:
        # The shipped file cannot tell, since in a checkout it is the one that users edit.
        unedited = as_in(_defaults(model) | _PAPERS_PROBLEM)
    if not is_base and _QUICK.is_file() and layer.content.keys() >= _quick().keys():
        quick = as_in(leaves(_quick()))
        if len(quick) > len(unedited):
            # The sizes in a copy of quick.yaml count as chosen. Its lists of eps do not, so that
            # they give way to another equation.
            unedited = {key for key in quick if key.endswith(".eps")}
    return typed.keys() - unedited


@cache
def _quick() -> dict[str, Any]:
    return read_file(_QUICK)


def is_users(key: object, model: type[BaseModel]) -> bool:
    """Tells whether a top-level key is neither ours nor a slip for one of ours."""
    return key not in model.model_fields and not misplaced(str(key), model)


def misplaced(key: str, model: type[BaseModel]) -> str | None:
    """Says how to mend a top-level key that misspells ours or belongs inside a section."""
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


def unknown_inside(dotted: str, model: type[BaseModel]) -> str | None:
    """Says how to mend a dotted key that its section does not have."""
    section, _, key = dotted.rpartition(".")
    inner = (
        name.removeprefix(f"{section}.")
        for name in _defaults(model)
        if name.startswith(f"{section}.")
    )
    known = dict.fromkeys(name.partition(".")[0] for name in inner)
    if known and key not in known:
        return f"{section}: unknown key {key!r}; {suggestion(key, known)}"
    return None


def _plain(key: str) -> str:
    return re.sub(r"[-_\s]", "", key.lower())


def _is_one_slip(typed: str, meant: str) -> bool:
    """Tells whether just one letter is missing, added or wrong, or has changed its place."""

    def shortened(word: str) -> set[str]:
        return {word, *(word[:i] + word[i + 1 :] for i in range(len(word)))}

    if typed[:1] != meant[:1] and len(typed) > len(meant):  # "preference" is no slip.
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
    """Returns the same for a number that is respelt, or a list that is reordered."""
    if isinstance(value, list):
        return {text for entry in value for text in _meaning(entry)}
    with suppress(ValueError):
        return {repr(values.number(value))}
    return {str(value)}
