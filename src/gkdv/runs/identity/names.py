"""Names a task."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gkdv.inputs.expressions.equation_text import model_label
from gkdv.inputs.fingerprint import PACKAGE, code_digest, digest
from gkdv.inputs.user_code.code_files import with_imports
from gkdv.inputs.values import spell

if TYPE_CHECKING:
    from gkdv.numerics.equation.model import Model
    from gkdv.runs.specs.task import Task


class Code(NamedTuple):
    digest: str
    files: list[Path]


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
    own = _shared_code()
    if not task.given_scheme:
        return own
    return Code(
        digest([own.digest, task.given_scheme.code]), [*own.files, *task.given_scheme.files]
    )


@cache
def _shared_code() -> Code:
    skipped = [PACKAGE / name for name in ("inputs", "runs/specs", "runs/files/store.py")]
    files = with_imports((PACKAGE / "runs/execution").glob("*.py"), skipped)
    return Code(code_digest(files), files)
