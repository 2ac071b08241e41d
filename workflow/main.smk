# config -> one job and one file per run -> one dataset per study -> figures, tables, page

import shlex
import sys

from snakemake.utils import min_version

from gkdv.pipeline.wiring import Wiring

min_version("9.27")

wiring = Wiring(workflow)

# One thread each: jobs are the unit of parallelism. -P keeps the study folder off the import path.
PYTHON = f"OPENBLAS_NUM_THREADS=1 {shlex.quote(sys.executable)} -P"


def later(function, argument):
    """Snakemake calls this only for a job that it needs, and finds no wildcards in the result."""
    return lambda wildcards: function(argument)


report: "report/workflow.rst"


include: "rules/targets.smk"
include: "rules/runs.smk"
include: "rules/studies.smk"


onstart:
    wiring.on_start()


onsuccess:
    wiring.on_end(succeeded=True)


onerror:
    wiring.on_end(succeeded=False)
