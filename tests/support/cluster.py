"""A study folder whose jobs go to the Slurm that .ci/with-slurm starts."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import yaml

from support import ROOT
from support.workflow import Project

RELEASED_PROFILES = ROOT / "tests/data/study_0.1/profiles"
_COMMANDS = {
    # It fails while the file `down` exists, and hangs while `slow` does.
    "squeue": """
        [ -e down -o -e slow ] && touch query.$$
        while [ -e slow ]; do sleep 0.2; done
        [ -e down ] && echo "Unable to contact slurm controller" >&2 && exit 1
        exec SQUEUE "$@"
    """,
    # PBS Pro's commands with its answers, as far as the profile uses them.
    "qsub": """
        memory=${7#*mem=}
        exec sbatch --parsable -o "$5%j.out" --mem "${memory%mb}" -t "0:${9#walltime=}" "${10}"
    """,
    "qstat": """
        for id; do :; done
        state=$(squeue -h -t all -j "$id" -o %T) || exit 2
        case "$1 $state" in
            *ING) echo "$id R";;
            "-x COMPLETED") echo "    Exit_status = 0";;
            -x*) echo "    Exit_status = 271";;
            *) echo "qstat: $id Job has finished, use -x or -H" >&2; exit 35;;
        esac
    """,
    "qdel": 'exec scancel "$@"',
}


def put_on_path(project, name, script):
    (folder := project.folder / "bin").mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    project.environment["PATH"] = f"{folder}{os.pathsep}{project.environment['PATH']}"


@contextmanager
def forgetful_slurm():
    """It drops a job from its lists ten seconds after its end."""
    settings = Path("/etc/slurm/slurm.conf")  # On a mount that only the tests see.
    usual = settings.read_text()
    try:
        settings.write_text(re.sub(r"MinJobAge=\d+", "MinJobAge=10", usual))
        slurm("scontrol", "reconfigure")
        yield
    finally:
        settings.write_text(usual)
        slurm("scontrol", "reconfigure")


class Submission(NamedTuple):
    id: int
    state: str
    megabytes: int
    minutes: int


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _documented_commands():
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/clusters.md").read_text("utf-8"), re.S)
    (commands,) = (yaml.safe_load(block) for block in blocks if "submit-cmd" in block)
    return [word for key, command in commands.items() for word in (f"--{key}", command)]


class Cluster(Project):
    """`scheduler` is slurm, pbs (the generic profile as shipped) or generic (as in the manual)."""

    def __init__(self, folder, config, scheduler, profiles=ROOT / "profiles"):
        profile = profiles / ("slurm" if scheduler == "slurm" else "cluster-generic")
        super().__init__(folder, config, profile=profile)
        self.options = {
            "slurm": ["--slurm-init-seconds-before-status-checks", "2"],
            "generic": _documented_commands(),
            "pbs": [],
        }[scheduler] + ["--workflow-profile", str(profiles / "default")]
        for name, text in _COMMANDS.items():
            put_on_path(self, name, text.replace("SQUEUE", shutil.which("squeue")))

    def command(self, *arguments):
        waits = ["--seconds-between-status-checks", "2", "--latency-wait", "2"]
        return super().command(*self.options, *waits, *arguments)

    @property
    def troubled_queries(self):
        return len(list(self.folder.glob("query.*")))

    def states(self):
        return [job.state for job in self.submissions()]

    @property
    def log(self):
        """Snakemake's own, which has every job; or what it printed, if it never got that far."""
        logs = [self.folder / "snakemake.log", *sorted(self.folder.glob(".snakemake/log/*.log"))]
        return logs[-1].read_text()

    @contextmanager
    def running(self, *arguments):
        with (self.folder / "snakemake.log").open("w") as log:
            self.process = subprocess.Popen(
                self.command(*arguments),
                cwd=self.folder,
                env=self.environment,
                stdout=log,
                stderr=log,
                start_new_session=True,  # So that Ctrl-C can reach its group, as from a terminal.
                # A command that was started in the background ignores it, and so would this one.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        try:
            yield
        finally:
            self.process.kill()
            self.process.wait()
            for job in self.submissions():
                if job.state in ("PENDING", "RUNNING"):
                    slurm("scancel", str(job.id))

    def wait_until(self, condition):
        deadline = time.monotonic() + 300  # Only so that a fault cannot hang the suite.
        while not condition():
            assert self.process.poll() is None and time.monotonic() < deadline, self.log
            time.sleep(0.5)

    def finish(self):
        assert self.process.wait(300) == 0, self.log

    def submissions(self):
        """What Slurm says of the jobs from this folder, oldest first."""
        found = []
        for line in slurm(
            "squeue", "-h", "-t", "all", "--noconvert", "-o", "%i %T %m %l %Z"
        ).splitlines():
            number, state, memory, limit, folder = line.split(" ", 4)
            if folder == str(self.folder):
                *hours, minutes, _ = map(int, limit.replace("UNLIMITED", "0:0").split(":"))
                request = int(memory.removesuffix("M")), 60 * sum(hours) + minutes
                found.append(Submission(int(number), state, *request))
        return sorted(found)
