# config -> one job and one file per run -> one dataset per study -> figures, tables -> page
#           rules/runs.smk                  rules/studies.smk

# A Snakefile that includes this file shares its variables. So the imports stand in a function,
# and the loops' variables are put back at the end. Only the names in docs/workflow.md remain.


def _gkdv_session():
    import shlex
    import sys
    from pathlib import Path

    from snakemake.utils import min_version

    min_version("9.27")
    if sys.platform == "win32":
        sys.exit(
            "Error: gkdv's workflow needs Linux or macOS. On Windows, use WSL (wsl --install)."
        )
    try:
        from gkdv.pipeline.snakemake.session import open_session
    except ModuleNotFoundError as error:
        sys.exit(
            f"Error: this snakemake runs on {sys.executable}, which lacks {error.name}.\n"
            "Activate the environment in which gkdv is installed, or install it here with:\n"
            f"    {shlex.quote(sys.executable)} -m pip install "
            f"{shlex.quote(str(Path(str(workflow.current_basedir)).parent))}"
        )
    return open_session(workflow)


# This checks the config and works out which runs each study needs. The rules then use
#   session.results   the folder that the config names as `results`,
#   session.runs      the runs of each rule, with their commands and resources,
#   session.studies   the run files of each study, and the names of its figures and tables.
# The session also moves outdated results to stale/, and your files out of the way of jobs.
session = _gkdv_session()


def later(function, argument):
    """Snakemake calls this only for a job that it needs, and finds no wildcards in the result."""
    return lambda wildcards: function(argument)


def in_results(pattern, names):
    """The files in the results folder that the pattern gives for these names."""
    return [str(session.results / pattern.format(name=name)) for name in names]


def in_report(study, pattern, names):
    """The same, marked for `snakemake --report`."""
    title = session.studies.title(study)
    return [report(file, "../report/study.rst", title) for file in in_results(pattern, names)]


report: "report/workflow.rst"


_gkdv_loop_names = {"study", "runs", "target"}
_gkdv_yours = {name: value for name, value in globals().items() if name in _gkdv_loop_names}


include: "rules/targets.smk"
include: "rules/runs.smk"
include: "rules/studies.smk"


for _gkdv_name in _gkdv_loop_names:
    globals().pop(_gkdv_name, None)
globals().update(_gkdv_yours)
del _gkdv_session, _gkdv_loop_names, _gkdv_yours, _gkdv_name
