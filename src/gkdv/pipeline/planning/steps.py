"""This module plans the steps after the runs. A key covers a step's inputs, settings and code."""

import inspect
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from gkdv.inputs.fingerprint import PACKAGE, code_digest, digest, file_digest, meaning
from gkdv.inputs.user_code.code_files import with_imports
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.paths import (
    PAGE,
    Step,
    dataset_file,
    figure_files,
    section_file,
    table_files,
)
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs.specs.task import Task
from gkdv.studies.framework.fields import WITHOUT_PATHS

# These files, and these functions of a study's module, play no part in its dataset.
_DRAWING = ("style", "style_file", "error_panels", "oscillations", "legends", "ticks", "scales")
_LOOKS = [PACKAGE / "studies/sweep/figure", *(PACKAGE / f"drawing/{n}.py" for n in _DRAWING)]
_PRESENTING = ("figures", "tables", "checks", "_draw")

_file_digest = cache(file_digest)


def reduce_step(plan: Plan, name: str) -> Step:
    """Plans the step from a study's runs to its dataset, or raises ValueError if it has a fault."""
    study, users = plan.studies[name], users_digest(plan, name)
    module = Path(inspect.getfile(type(study)))
    settings = study.settings.model_dump(context=WITHOUT_PATHS)
    used = _digests(with_imports([module, PACKAGE / "pipeline/jobs/reduce.py"], _LOOKS))
    others = [value for file, value in used.items() if file != str(module)]
    code = [meaning(module.read_bytes(), _PRESENTING), others]
    key = digest([users, settings, study.attributes, study.summary, plan.color_slots(name), code])
    readers = {(task.u0.source, task.given_scheme): task for task in plan.tasks_of(name)}
    files = {file for task in readers.values() for file in task.input_files}
    return Step(
        f"reduce_{name}",
        key,
        (dataset_file(name), f"studies/{name}.csv"),
        studies=(name,),
        code=used,
        users_files=tuple(sorted(map(str, {*files, *study.settings.code_files}))),
        users_digest=users,
    )


def users_digest(plan: Plan, name: str) -> str:
    """Returns a hash of all that a study takes from the user's files, which the runs' names hold
    but for the code of measures.
    """
    runs = [task.name for task in plan.tasks_of(name)]
    return digest([runs, code_digest(plan.studies[name].settings.code_files)])


def draw_step(plan: Plan, name: str, reduced: Step) -> Step:
    """Plans the step from a study's dataset to its figures, tables and section of the page."""
    figures, tables = plan.studies[name].products
    outputs = [file for figure in figures for file in figure_files(figure)]
    outputs += [file for table in tables for file in table_files(table)]
    module = Path(inspect.getfile(type(plan.studies[name])))
    code = _digests(with_imports([module, PACKAGE / "pipeline/jobs/draw.py"]))
    if figures and plan.config.style:
        code |= _digests([Path(plan.config.style)])
    return Step(
        f"draw_{name}",
        digest([reduced.key, list(code.values())]),
        (*outputs, section_file(name)),
        studies=(name,),
        inputs={dataset_file(name): reduced.name},
        code=code,
    )


def page_step(drawn: Mapping[str, Step]) -> Step:
    """Plans the page of these studies, each of which comes with the step that draws it."""
    module = PACKAGE / "pipeline/jobs/page.py"
    code = _digests([*with_imports([module]), module.with_suffix(".html")])
    shows = tuple(step.key for step in drawn.values())
    read = {
        file: step.name
        for name, step in drawn.items()
        for file in step.outputs
        if file.endswith(".png") or file == section_file(name)
    }
    key, outputs = digest([shows, list(code.values())]), ("index.html", "checks.json")
    return Step(PAGE, key, outputs, studies=tuple(drawn), shows=shows, inputs=read, code=code)


def runs_on_record(plan: Plan, results: Path) -> list[Task]:
    """Returns the runs of every study of which the results hold a dataset with a receipt.

    The receipt may be outdated, since an upgrade changes its key without changing any run.
    """
    tasks = []
    for name in plan.studies:
        if receipts.read(results, f"reduce_{name}").key:
            with suppress(ValueError):  # Another config has made it.
                tasks += plan.tasks_of(name)
    return tasks


def _digests(files: Iterable[Path]) -> dict[str, str]:
    return {str(file): _file_digest(file) for file in sorted(files)}
