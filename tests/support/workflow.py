"""A study folder in which tests run the real workflow."""

import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import yaml

from support import ROOT

BIN = Path(sys.executable).parent
TINY = {
    "studies": ["temporal"],
    "reference": {"tau": 1e-3, "n": 64},
    "temporal": {"schemes": ["cn"], "eps": [0.1], "tau": [0.02, 0.01], "n": 64},
}


class Project:
    """Runs the checkout's Snakefile in `folder`, with `config` laid over `base` and the paper's."""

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
        start = [str(BIN / "snakemake"), "-s", str(ROOT / "Snakefile")]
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


def count_jobs(output):
    table = re.search(r"^Job stats:\n.*\n-[- ]+\n((?:\S+ +\d+\n)+)", output, re.MULTILINE)
    rows = (line.split() for line in table[1].splitlines()) if table else ()
    return Counter({rule: int(count) for rule, count in rows if rule not in ("all", "total")})


def runs(jobs):
    return sum(count for rule, count in jobs.items() if rule.startswith("run_"))
