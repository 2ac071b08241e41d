"""A short run is sent to its server without a shell, and behaves as if it had had one."""

import os
import signal
import subprocess

import pytest
from support.workflow import OwnSnakefile, Project, assert_group_ends, wait_until

from gkdv.pipeline.launch.servers import RUNS, SWITCH
from gkdv.runs.files import store

pytestmark = pytest.mark.slow

COUNT = 6
INCLUDE = 'configfile: "study.yaml"\ninclude: "path/to/gkdv/workflow/Snakefile"\n'
# The last job to start does what the environment names.
SCHEME = f"""
import ctypes, glob, os, time

class Probe:
    def __init__(self, equation, tau):
        self.action = None
        if "HDF5_USE_FILE_LOCKING" in os.environ:
            print("hello", os.environ.get("WORD"), os.environ["TMPDIR"], flush=True)
            open(f"{{equation.eps}}.seen", "w").close()
            if len(glob.glob("*.seen")) == {COUNT}:
                self.action = os.environ.get("ACTION")

    def step(self, u_hat):
        if self.action == "crash":
            ctypes.string_at(0)
        elif self.action == "linger":
            open("lingers", "w").close()
            time.sleep(0.05)
        return u_hat
"""


def sweep(**method):
    over = {"eps": {"from": 1, "to": 2, "count": COUNT}}
    settings = {"over": over, "times": [1], **method}
    return {"studies": ["sweep"], "problem": {"u0": "0.1*sin(x)", "k": 2}, "sweep": settings}


def watched(project):
    """Has each bash write down its command."""
    (project.folder / "probe.py").write_text(SCHEME)
    (spy := project.folder / "spy.sh").write_text('echo "$BASH_EXECUTION_STRING" >> commands\n')
    (project.folder / "commands").touch()
    project.environment["BASH_ENV"] = str(spy)
    return project


def probing(folder, text="", steps=1):
    config = sweep(scheme="probe.py:Probe", n=16, tau=1 / steps)
    return watched(OwnSnakefile(folder, INCLUDE + text, config))


def shells(project):
    return (project.folder / "commands").read_text().count(RUNS)


def run_files(project):
    return sorted(project.results.glob("runs/*.nc"))


def test_runs_without_a_shell_have_the_bits_and_logs_of_fresh_ones(tmp_path):
    found = []
    for switch in "01":
        project = watched(Project(tmp_path / switch, sweep(accuracy=1e-4)))
        assert project.call(project.command(), {SWITCH: switch}).returncode == 0
        found.append([store.read(file).attrs["checksum"] for file in run_files(project)])
        logs = [file.read_text() for file in project.results.glob("logs/sweep/*.log")]
        assert [log.count("done in") for log in logs] == [1] * COUNT
        assert shells(project) == 0 and project.jobs() == {}
    assert len(set(found[0])) == COUNT and found[0] == found[1]


def test_they_get_what_the_workflow_has_set_since_the_server_started(tmp_path):
    project = probing(tmp_path, 'onstart:\n    os.environ["WORD"] = "late"\n    os.umask(0o027)\n')
    output = project.snakemake("--default-resources", f"tmpdir='{tmp_path}/own'").stdout
    assert shells(project) == 0 and output.count(f"hello late {tmp_path}/own") == COUNT
    assert {file.stat().st_mode & 0o777 for file in run_files(project)} == {0o640}


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ('shell.prefix("export WORD=own; ")', []),
        ('shell.suffix("; true")', []),
        ("", ["--default-resources", "shell_exec='bash'"]),
        ("", ["--software-deployment-method", "env-modules"]),
    ],
)
def test_a_shell_that_the_user_has_set_up_gets_every_run(tmp_path, text, flags):
    project = probing(tmp_path, text)
    project.snakemake(*flags)
    assert shells(project) == COUNT


def test_a_longer_run_keeps_its_shell(tmp_path):
    project = probing(tmp_path, steps=10**5)
    project.snakemake()
    assert shells(project) == COUNT


def test_a_crash_is_named_and_spares_the_other_runs(tmp_path):
    project = probing(tmp_path)
    done = project.call([*project.command(), "--keep-going", "--cores", "1"], {"ACTION": "crash"})
    assert done.returncode == 1 and shells(project) == 0
    assert "a job stopped early: it died with <Signals.SIGSEGV" in done.stdout
    assert len(run_files(project)) == COUNT - 1


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_no_such_run_outlives_the_workflow(tmp_path, how):
    project = probing(tmp_path, steps=100)
    with subprocess.Popen(
        [*project.command(), "--cores", "1"],
        cwd=tmp_path,
        env=project.environment | {"ACTION": "linger"},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until((tmp_path / "lingers").exists)
        if how == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate()[1]
    assert_group_ends(process.pid)
    assert shells(project) == 0 and len(run_files(project)) == COUNT - 1
    assert "Error" not in errors and ("Stopping the jobs" in errors) == (how == "ctrl-c")
    assert project.jobs("--nolock")["run_sweep"] == 1
