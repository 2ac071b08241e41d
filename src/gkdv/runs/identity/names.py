"""Names a task by a readable label, and by a hash of its canonical form and its code."""

from typing import Any

from gkdv.inputs.expressions.equation_text import model_label
from gkdv.inputs.fingerprint import digest
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.inputs.values import spell
from gkdv.numerics.equation.model import Model
from gkdv.runs.identity.code import Code, fingerprint, is_listed, place_of
from gkdv.runs.kinds import kind_of


def label(method: str, model: Model, numbers: dict[str, Any]) -> str:
    """Returns the readable part of a name, such as cn_k5_eps1over40_n256_tau1over100_t1."""
    equation = [] if model.paper_form else [model_label(model)]
    numbers = (model.canonical() if model.paper_form else {}) | numbers
    spelled = {key: v if isinstance(v, str) else spell(v) for key, v in numbers.items()}
    parts = (f"{key}{text.replace('/', 'over')}" for key, text in spelled.items())
    return "_".join([method, *equation, *parts]).replace("+", "")


def hash_of(canonical: dict[str, Any], code: str) -> str:
    return digest([canonical, code])


def code_of(canonical: dict[str, Any], scheme: Scheme | None) -> Code:
    """Returns the fingerprint of the code that computes a task's numbers, a user's included."""
    ours = fingerprint(roots_of(canonical, scheme))
    if scheme is None or scheme.is_builtin:
        return ours
    return Code(digest([ours.digest, scheme.users_code]), [*ours.files, *scheme.users_files])


def roots_of(canonical: dict[str, Any], scheme: Scheme | None) -> frozenset[str]:
    """Returns the files of gkdv from which the imports of a task's code are followed."""
    kind = kind_of(canonical)
    modules = (kind.spec.partition(":")[0], kind.executor, *kind.limited_by)
    files = (f"{module.removeprefix('gkdv.').replace('.', '/')}.py" for module in modules)
    return frozenset(files).union(_roots_of_scheme(scheme) if scheme else ())


def _roots_of_scheme(scheme: Scheme) -> list[str]:
    return [place_of(file) for file in scheme.imported_files if is_listed(file)]
