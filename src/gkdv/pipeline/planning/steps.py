"""Plans the steps after the runs: a key covers a step's inputs, settings and code."""

import inspect
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from gkdv.inputs.fingerprint import PACKAGE, digest, file_digest, meaning
from gkdv.inputs.user_code.code_files import with_imports
from gkdv.pipeline.outputs.paths import (
    PAGE,
    Step,
    dataset_file,
    figure_files,
    section_file,
    table_files,
)
from gkdv.pipeline.planning.plan import Plan
from gkdv.studies.framework.fields import WITHOUT_PATHS

# These files, and these functions of a study's module, play no part in its dataset.
_LOOKS = [PACKAGE / f"drawing/{name}.py" for name in ("style", "error_panels", "oscillations")]
_LOOKS += [PACKAGE / "studies/sweep/figure"]
_PRESENTING = ("figures", "tables", "checks", "_draw")

_file_digest = cache(file_digest)


def reduce_step(plan: Plan, name: str) -> Step:
    study = plan.studies[name]
    module = Path(inspect.getfile(type(study)))
    runs = [task.name for task in plan.tasks_of(name)]
    settings = study.settings.model_dump(context=WITHOUT_PATHS)
    used = with_imports([module, PACKAGE / "pipeline/jobs/reduce.py"], _LOOKS)
    code = [meaning(module.read_bytes(), _PRESENTING), _digests(set(used) - {module})]
    key = digest([runs, settings, study.attributes, study.summary, plan.color_slots(name), code])
    return Step(f"reduce_{name}", key, (dataset_file(name), f"studies/{name}.csv"))


def draw_step(plan: Plan, name: str, reduced: Step) -> Step:
    figures, tables = plan.studies[name].products
    outputs = [file for figure in figures for file in figure_files(figure)]
    outputs += [file for table in tables for file in table_files(table)]
    code = _code(inspect.getfile(type(plan.studies[name])), "pipeline/jobs/draw.py")
    return Step(f"draw_{name}", digest([reduced.key, code]), (*outputs, section_file(name)))


def page_step(drawn: Iterable[Step]) -> Step:
    code = [_code("pipeline/jobs/page.py"), _file_digest(PACKAGE / "pipeline/jobs/page.html")]
    shows = tuple(step.key for step in drawn)
    return Step(PAGE, digest([shows, code]), ("index.html", "checks.json"), shows)


def _code(*modules: str) -> list[str]:
    return _digests(with_imports([PACKAGE / module for module in modules]))


def _digests(files: Iterable[Path]) -> list[str]:
    return [_file_digest(file) for file in sorted(files)]
