"""What the workflow prints, in a log and on a terminal."""

import io
import json
import os
import pty
import re
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from support.workflow import TABLES, OwnSnakefile, Project, count_jobs

from gkdv.pipeline.config.layers import merge
from gkdv.pipeline.console.progress import Progress
from gkdv.pipeline.console.summary import Summary

SCHEME = """
import os, warnings

class Loud:
    def __init__(self, equation, tau):
        pass

    def step(self, u_hat):
        if os.environ.get("OPENBLAS_NUM_THREADS") == "1" and os.path.exists("kill"):
            os.kill(os.getpid(), 9)
        warnings.warn("mind the step")
        return u_hat
"""
LOUD = {
    "studies": ["conservation"],
    "conservation": {"schemes": ["loud.py:Loud"], "eps": [0.1, 0.2], "n": 16, "t_end": 0.02},
}


def test_on_a_terminal_a_bar_is_followed_by_the_verdicts_and_the_page(tmp_path):
    project, (ours, theirs) = Project(tmp_path, TABLES), pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    streams = {"stdout": theirs, "stderr": theirs}
    with subprocess.Popen(project.command(), cwd=tmp_path, env=project.environment, **streams):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output so.
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    text = shown.decode()
    assert re.search(r"\r +\d+%\|.*\| \d of 5 jobs in \d\d:\d\d, about \d\d:\d\d left", text)
    assert "100%|" in text and "rule run_" not in text
    assert text.splitlines()[-1] == "Results: results/index.html"
    (full,) = tmp_path.glob(".snakemake/log/*.log")
    assert "rule run_step_size" in full.read_text()


@pytest.mark.slow
def test_a_log_shows_a_killed_job_once_and_at_last_each_warning_once(tmp_path):
    project = Project(tmp_path, LOUD)
    (tmp_path / "loud.py").write_text(SCHEME)
    (tmp_path / "kill").touch()
    output = project.snakemake(check=False).stdout
    assert re.search(r"Error: a job stopped early: it .*(137|SIGKILL)", output), output
    (log,) = re.findall(r"log: (\S+)", output)
    assert (tmp_path / log).exists() and "2 jobs failed" in output

    (tmp_path / "kill").unlink()
    output = project.snakemake().stdout
    assert output.count("mind the step") == 1
    assert output.index("100%") < output.index("Warning: mind") < output.index("Results: ")
    assert len(output.splitlines()) < 40 and max(map(len, output.splitlines())) <= 200


@pytest.mark.slow
def test_the_users_rules_show_as_anywhere(tmp_path):
    rules = """configfile: "study.yaml"
include: "path/to/gkdv/workflow/main.smk"
rule mine:
    input: listed_studies
    output: "x"
    message: "Polishing"
    shell: "echo my own words; false"
"""
    config = merge(TABLES, {"step_size": {"vs_n": {"n": [8, 16]}}})
    output = OwnSnakefile(tmp_path, rules, config).snakemake("mine", check=False).stdout
    assert count_jobs(output)["run_step_size"] == 2
    for words in ("Polishing", "my own words", "Error in rule mine", "At least one job"):
        assert words in output


def test_thousands_of_jobs_take_ten_lines():
    log, seconds = io.StringIO(), {Path(str(i)): 1.0 + i % 7 for i in range(3000)}
    progress = Progress(log, seconds, len(seconds))
    for done, output in enumerate(seconds, 1):
        progress.started(output)
        progress.ended(output, well=True)
        progress.count(done, len(seconds))
    lines = log.getvalue().splitlines()
    assert len(lines) == 10 and lines[-1].startswith("100%  3000 of 3000 jobs")


def test_the_summary_is_short_whatever_there_is_to_say(tmp_path):
    check = {"name": "order", "quantity": "slope", "measured": 1.5, "threshold": "at least 2"}
    (tmp_path / "checks.json").write_text(json.dumps([check | {"verdict": "fail"}] * 100))
    (tmp_path / "index.html").touch()
    warnings = dict.fromkeys(f"Warning: {i} {'word ' * 100}" for i in range(500))
    lines = list(Summary(warnings, set(), [tmp_path]).lines())
    assert len(lines) < 50 and max(map(len, lines)) <= 200
    assert "... and 490 more, in the complete log" in lines
    assert "Check failed: order: slope is 1.5, and should be at least 2" in lines
    assert lines[-2] == "Checks: 0 pass, 100 fail, 0 undecided"
