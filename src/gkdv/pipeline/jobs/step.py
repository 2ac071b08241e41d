"""This job makes a dataset, a study's figures and tables, or the page.

Its arguments are the file that describes the step, its cores and its log. It imports only what the
step uses, since imports take most of its time.
"""

import json
import sys
from pathlib import Path
from typing import Any

from gkdv.pipeline.jobs.sources import changed, reading_sources
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.guard import OutputGuard
from gkdv.pipeline.outputs.paths import PAGE, Step
from gkdv.runs.joblog import logged
from gkdv.runs.memory import tune_memory


def main(job_file: str, cores: str, log_file: str) -> None:
    with logged(Path(log_file)):
        described = json.loads(Path(job_file).read_bytes())
        call = {key: described.pop(key) for key in ("config", "given", "command")}
        step, results = Step(**described), Path(call["config"]["results"])
        outputs = [results / file for file in step.outputs]
        guard = OutputGuard(results, [step], [])
        with reading_sources(results, step), receipts.making(results, step), guard.watching():
            if step.name == PAGE:
                from gkdv.pipeline.jobs.page import write_page

                write_page(results, list(step.studies), *outputs)
            elif step.name.startswith("draw_"):
                from gkdv.pipeline.jobs.draw import draw_study

                draw_study(results, step.studies[0], call["config"]["style"])
            else:
                _reduce(step, call, outputs, int(cores))


def _reduce(step: Step, call: dict[str, Any], outputs: list[Path], cores: int) -> None:
    from gkdv.pipeline.config import validate
    from gkdv.pipeline.jobs.reduce import reduce_study, write_study
    from gkdv.pipeline.planning.plan import Plan
    from gkdv.pipeline.planning.steps import users_digest

    plan, (name,) = Plan(validate(call["config"], given=call["given"])), step.studies
    if users_digest(plan, name) != step.users_digest:
        raise changed(" or ".join(step.users_files) or "gkdv's code")
    data = reduce_study(plan, name, call["command"], cores)
    write_study(data, plan.studies[name].csv_columns(data), *outputs)


if __name__ == "__main__":
    tune_memory()
    main(*sys.argv[1:])
