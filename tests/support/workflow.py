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


class Project:
    """Runs the checkout's Snakefile in `folder`, with `config` laid over the paper's."""

    def __init__(self, folder, config):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.results = self.folder / "results"
        self.environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
        self.configure(config)

    def configure(self, config):
        self.config = config
        (self.folder / "study.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")

    def command(self, *arguments):
        # --configfile takes a list, so --cores ends it before the targets.
        place = ["-s", str(ROOT / "Snakefile"), "--configfile", "study.yaml"]
        return [str(BIN / "snakemake"), *place, "--cores", "2", *arguments]

    def snakemake(self, *arguments, check=True):
        """Return the finished process, with both output streams in `stdout`."""
        done = subprocess.run(
            self.command(*arguments),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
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
