# config -> one job and one file per run -> one dataset per study -> figures, tables, page

import shlex
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

if sys.platform == "win32":
    sys.exit("Error: gkdv's workflow needs Linux or macOS. On Windows, use WSL (wsl --install).")

try:
    from gkdv.pipeline.snakemake.session import open_session
except ModuleNotFoundError as error:
    sys.exit(
        f"Error: this snakemake runs on {sys.executable}, which lacks {error.name}.\n"
        "Activate the environment in which gkdv is installed, or install it here with:\n"
        f"    {shlex.quote(sys.executable)} -m pip install "
        f"{shlex.quote(str(Path(str(workflow.current_basedir)).parent))}"
    )

session = open_session(workflow)
wiring = session.wiring

# One thread each: jobs are the unit of parallelism. -P keeps the study folder off the import path.
# It reaches commands through `params`, since they do not see the names of a module.
# Files appear whole, by renaming, so HDF5 needs no locks, which some file systems refuse.
PYTHON = f"OPENBLAS_NUM_THREADS=1 HDF5_USE_FILE_LOCKING=FALSE {shlex.quote(sys.executable)} -P"


def later(function, argument):
    """Snakemake calls this only for a job that it needs, and finds no wildcards in the result."""
    return lambda wildcards: function(argument)


report: "report/workflow.rst"


include: "rules/targets.smk"
include: "rules/runs.smk"
include: "rules/studies.smk"
