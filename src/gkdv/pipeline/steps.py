"""The steps after the runs, each with a key that changes when its outputs would."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gkdv.inputs.fingerprint import PACKAGE, digest, file_digest, with_imports
from gkdv.pipeline.plan import Plan
from gkdv.studies.common.fields import WITHOUT_PATHS

FIGURE_SUFFIXES = (".png", ".pdf")
TABLE_SUFFIXES = (".csv", ".md", ".tex")
PAGE = "write_page"
_LOOKS = (PACKAGE / "drawing/style.py", PACKAGE / "drawing/error_panels.py")


@dataclass(frozen=True)
class Step:
    name: str
    key: str
    outputs: tuple[str, ...]  # Relative to the results folder.

    @property
    def text(self) -> str:
        return json.dumps(vars(self))


def dataset_file(study: str) -> str:
    return f"studies/{study}.nc"


def figure_files(name: str) -> list[str]:
    return [f"figures/{name}{suffix}" for suffix in FIGURE_SUFFIXES]


def table_files(name: str) -> list[str]:
    return [f"tables/{name}{suffix}" for suffix in TABLE_SUFFIXES]


def reduce_step(plan: Plan, name: str) -> Step:
    study = plan.studies[name]
    runs = [task.name for task in plan.tasks_of(name)]
    settings = study.settings.model_dump(context=WITHOUT_PATHS)
    code = _code(f"studies/{name}.py", "pipeline/reduce.py", without=_LOOKS)
    u0 = plan.context.u0.identity
    key = digest([runs, settings, u0, study.caption, plan.color_slots(name), code])
    return Step(f"reduce_{name}", key, (dataset_file(name), f"studies/{name}.csv"))


def draw_step(plan: Plan, name: str, reduced: Step) -> Step:
    study = plan.studies[name]
    outputs = [file for figure in study.figure_names for file in figure_files(figure)]
    outputs += [file for table in study.table_names for file in table_files(table)]
    code = _code(f"studies/{name}.py", "pipeline/draw.py")
    return Step(f"draw_{name}", digest([reduced.key, code]), tuple(outputs))


def page_step(drawn: Iterable[Step]) -> Step:
    code = [_code("pipeline/page.py"), file_digest(PACKAGE / "pipeline/page.html")]
    return Step(PAGE, digest([[step.key for step in drawn], code]), ("index.html", "checks.json"))


@cache
def _code(*modules: str, without: tuple[Path, ...] = ()) -> str:
    files = with_imports([PACKAGE / module for module in modules], PACKAGE.parent, without)
    return digest([file_digest(file) for file in files])
