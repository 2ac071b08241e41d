"""Names a task by a readable label, and by a hash of its canonical form and its code."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gkdv.inputs.expressions.equation_text import model_label
from gkdv.inputs.fingerprint import PACKAGE, digest
from gkdv.inputs.values import spell
from gkdv.runs.identity.code import Code, fingerprint

if TYPE_CHECKING:
    from gkdv.inputs.user_code.scheme_choice import Scheme
    from gkdv.numerics.equation.model import Model
    from gkdv.runs.specs.task import Task

# A task is handed these, so following its names does not lead to them. The code that reads and
# checks an input is not among them, since what it has read is in the canonical form.
_INPUTS = (
    "gkdv.numerics.equation.model.Model",
    "gkdv.inputs.profile.Profile",
    "gkdv.inputs.profile.interpolant_of_centred",
    "gkdv.inputs.profile.values_of_formula",
)
# What a job calls of a task and of its computation.
_CALLED = ("from_canonical", "start", "run", "state_dict", "load_state_dict", "record")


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
    ours, scheme = fingerprint(*roots_of(task)), task.given_scheme
    if scheme is None or scheme.is_builtin:
        return ours
    # Two classes in one file may share their `name`.
    users = [scheme.users_code, scheme.implementation.__qualname__]
    return Code(digest([ours.digest, users]), [*ours.files, *scheme.users_files])


def roots_of(task: Task) -> tuple[tuple[str, ...], tuple[str, ...], bool]:
    """Returns the arguments of `fingerprint` for the part of the task's code that is ours."""
    roots, scheme = (_dotted(type(task)), *_INPUTS), task.given_scheme
    if scheme is None:
        return roots, _CALLED, False
    if scheme.is_builtin:
        return (*roots, _dotted(scheme.implementation)), _CALLED, False
    return (*roots, *_imported_numerics(scheme)), _CALLED, True


def _dotted(cls: type) -> str:
    return f"{cls.__module__}.{cls.__name__}"


def _imported_numerics(scheme: Scheme) -> list[str]:
    """Returns the modules of `numerics` that a user's scheme imports, as to extend one of ours."""
    paths = (file.relative_to(PACKAGE).with_suffix("") for file in scheme.imported_files)
    dotted = {".".join(["gkdv", *path.parts]).removesuffix(".__init__") for path in paths}
    return sorted(name for name in dotted if name.startswith("gkdv.numerics"))
