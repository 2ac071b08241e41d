"""These modules run inside jobs. They start each job, and make what follows the runs."""

import shlex
import sys


def command_for(module: str) -> str:
    """Returns the shell command that runs a module as a job, on this Python."""
    # A job has one thread, since jobs are the unit of parallelism. Files appear whole, by
    # renaming, so HDF5 needs no locks, which some file systems refuse.
    environment = "OPENBLAS_NUM_THREADS=1 HDF5_USE_FILE_LOCKING=FALSE"
    # -P keeps the study folder off the import path.
    return f"{environment} {shlex.quote(sys.executable)} -P -m {__name__}.launch {module}"
