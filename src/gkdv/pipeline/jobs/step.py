"""The jobs after the runs: `python -m gkdv.pipeline.jobs.step CONFIG STEP LOG STUDY...`.

Each imports only what it uses, since imports take most of its time.
"""

import json
import sys
from pathlib import Path

from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.paths import PAGE, Step
from gkdv.runs.joblog import logged, tune_gc


def main(config_file: str, step_text: str, log_file: str, *names: str) -> None:
    with logged(Path(log_file)):
        given, step = json.loads(Path(config_file).read_bytes()), Step(**json.loads(step_text))
        results = Path(given["config"]["results"])
        outputs = [results / file for file in step.outputs]
        with receipts.making(results, step):
            if step.name == PAGE:
                from gkdv.pipeline.jobs.page import write_page

                write_page(results, list(names), *outputs)
            elif step.name.startswith("draw_"):
                from gkdv.pipeline.jobs.draw import draw_study

                draw_study(results, *names)
            else:
                from gkdv.pipeline.config import validate
                from gkdv.pipeline.jobs.reduce import reduce_study, write_study
                from gkdv.pipeline.planning.plan import Plan

                plan, (name,) = Plan(validate(given["config"], given=given["given"])), names
                data = reduce_study(plan, name, given["command"])
                write_study(data, plan.studies[name].csv_columns(data), *outputs)


if __name__ == "__main__":
    tune_gc()
    main(*sys.argv[1:])
