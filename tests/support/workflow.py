"""A study folder in which tests run the real workflow."""

import os
import re
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import yaml

from support import ROOT

BIN = Path(sys.executable).parent
TINY = {
    "studies": ["temporal"],
    "reference": {"tau": 1e-3, "n": 64},
    "temporal": {"schemes": ["cn"], "eps": [0.1], "tau": [0.02, 0.01], "n": 64},
}
# One run and no figure: the least that makes a page.
TABLES = {
    "studies": ["step_size"],
    "step_size": {
        "tau": [0.02],
        "vs_n": {"eps": 0.1, "n": [16]},
        "vs_eps": {"n": 16, "eps": [0.1]},
        "t_end": 0.04,
    },
}


class Project:
    """Runs the checkout's Snakefile in `folder`, with `config` laid over `base` and the paper's."""

    snakefile = ROOT / "Snakefile"

    def __init__(self, folder, config, *, base=None, profile=None):
        self.folder, self.base, self.profile = Path(folder), base, profile
        self.folder.mkdir(parents=True, exist_ok=True)
        self.results = self.folder / "results"
        self.environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
        self.configure(config)

    def configure(self, config):
        self.config = config
        (self.folder / "study.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")

    def command(self, *arguments):
        files = [str(self.base)] * bool(self.base) + ["study.yaml"]
        # A profile sets its own cores. Either option ends the list of files before the targets.
        where = ["--cores", "2"]
        if self.profile:
            where = ["--profile", str(ROOT / "profiles" / self.profile)]
        start = [str(BIN / "snakemake"), "-s", str(self.snakefile)]
        return [*start, "--configfile", *files, *where, *arguments]

    def call(self, command, environment=(), **options):
        """Return the finished process, with both output streams in `stdout`."""
        return subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment | dict(environment),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def snakemake(self, *arguments, check=True):
        done = self.call(self.command(*arguments))
        assert not check or done.returncode == 0, done.stdout
        return done

    def jobs(self, *arguments):
        """Run the workflow and count its jobs by rule."""
        return count_jobs(self.snakemake(*arguments).stdout)


class OwnSnakefile(Project):
    """A folder with a Snakefile of the user's, in which no flag names a config."""

    def __init__(self, folder, text, config=TABLES):
        super().__init__(folder, config)
        self.snakefile = self.folder / "Snakefile"
        self.snakefile.write_text(text.replace("path/to/gkdv", str(ROOT)))

    def command(self, *arguments):
        return [str(BIN / "snakemake"), "--cores", "2", *arguments]


def everything(folder):
    """The date and content of each file and link."""
    return {
        path: (path.lstat().st_mtime_ns, path.is_file() and path.read_bytes())
        for path in folder.rglob("*")
    }


def wait_until(is_done, seconds=120):
    """The limit is only there so that a fault cannot hang the tests."""
    deadline = time.monotonic() + seconds
    while not is_done():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.01)


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def assert_group_ends(group):
    """Waits until no process of this process group is left."""

    def is_member(pid):
        with suppress(ProcessLookupError):
            return os.getpgid(pid) == group and is_alive(pid)

    wait_until(lambda: not any(map(is_member, psutil.pids())))


def count_jobs(output):
    table = re.search(r"^Job stats:\n.*\n-[- ]+\n((?:\S+ +\d+\n)+)", output, re.MULTILINE)
    rows = (line.split() for line in table[1].splitlines()) if table else ()
    return Counter({rule: int(count) for rule, count in rows if rule not in ("all", "total")})


def runs(jobs):
    return sum(count for rule, count in jobs.items() if rule.startswith("run_"))
