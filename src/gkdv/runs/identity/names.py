"""Names a task by a readable label, and by a hash of its canonical form and its code."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gkdv.inputs.expressions.equation_text import model_label
from gkdv.inputs.fingerprint import digest
from gkdv.inputs.values import spell
from gkdv.runs.identity.code import Code, fingerprint, is_listed, place_of

if TYPE_CHECKING:
    from gkdv.numerics.equation.model import Model
    from gkdv.runs.specs.task import Task

# Every task is handed a profile, whatever it imports.
_ALWAYS = ("inputs/profile.py",)
# Limits and guesses of cost decide the numbers only of a task whose canonical form has this key.
_ALSO = {
    "accuracy": ("inputs/limits.py", "runs/specs/cost.py"),
    "checked_by": ("runs/specs/cost.py",),
}


def label(method: str, model: Model, numbers: dict[str, Any]) -> str:
    """Returns the readable part of a name, such as cn_k5_eps1over40_n256_tau1over100_t1."""
    equation = [] if model.paper_form else [model_label(model)]
    numbers = (model.canonical() if model.paper_form else {}) | numbers
    spelled = {key: v if isinstance(v, str) else spell(v) for key, v in numbers.items()}
    parts = (f"{key}{text.replace('/', 'over')}" for key, text in spelled.items())
    return "_".join([method, *equation, *parts]).replace("+", "")


def name_of(task: Task) -> str:
    return f"{task.label}_{hash_of(task.canonical(), task.code)}"


def hash_of(canonical: dict[str, Any], code: str) -> str:
    return digest([canonical, code])


def code_of(task: Task) -> Code:
    """Returns the fingerprint of the code that computes the task's numbers, a user's included."""
    ours, scheme = fingerprint(roots_of(task)), task.given_scheme
    if scheme is None or scheme.is_builtin:
        return ours
    return Code(digest([ours.digest, scheme.users_code]), [*ours.files, *scheme.users_files])


def roots_of(task: Task) -> frozenset[str]:
    """Returns the files of gkdv from which the imports of the task's code are followed."""
    files = [Path(inspect.getfile(type(task)))]
    if scheme := task.given_scheme:
        files += filter(is_listed, scheme.imported_files)
    canonical = task.canonical()
    also = (file for key, listed in _ALSO.items() if key in canonical for file in listed)
    return frozenset([*map(place_of, files), *_ALWAYS, *also])
