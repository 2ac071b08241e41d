"""What the cluster-generic profile hands to the scheduler for the paper."""

import json
import re
import sys

import pytest
from support import ROOT
from support.workflow import Project, count_jobs, runs

from gkdv.pipeline import config
from gkdv.pipeline.plan import REFERENCE, Plan

pytest.importorskip("snakemake_executor_plugin_cluster_generic")

# No run waits for another, so refusing each submission shows them all and computes none.
REFUSING_QSUB = """
import json, pathlib, sys

script = pathlib.Path(sys.argv[-1]).read_text()
with open("submissions", "a") as file:
    print(json.dumps([" ".join(sys.argv[1:-1]), script]), file=file)
sys.exit(1)
"""


def test_the_paper_is_at_most_25_submissions_with_references_on_their_own(tmp_path):
    project = Project(tmp_path, {}, profile="cluster-generic")
    (tmp_path / "qsub.py").write_text(REFUSING_QSUB)
    (tmp_path / "qsub").write_text(f'#!/bin/sh\nexec "{sys.executable}" qsub.py "$@"\n')
    (tmp_path / "qsub").chmod(0o755)
    project.environment["PATH"] = f"{tmp_path}:{project.environment['PATH']}"
    output = project.snakemake("--retries", "0", check=False).stdout

    plan = Plan(config.load([ROOT / "config/config.yaml"], {}, ROOT))
    kinds = plan.by_kind(plan.config.studies)
    tasks = {task.name.rpartition("_")[2]: task for own in kinds.values() for task in own}
    assert runs(count_jobs(output)) == len(tasks), output

    batches = []
    for options, script in map(json.loads, (tmp_path / "submissions").read_text().splitlines()):
        batches.append(batch := [tasks[key] for key in re.findall(r"digest=(\w{12})", script)])
        megabytes, seconds = re.search(r"mem=(\d+)mb -l walltime=(\d+)$", options).groups()
        assert int(seconds) > sum(task.seconds for task in batch)  # They go one after another.
        assert 1000 > int(megabytes) > max(task.memory_bytes for task in batch) / 1e6
    names = [[task.name for task in batch] for batch in batches]
    assert sorted(name for batch in names for name in batch) == sorted(
        task.name for task in tasks.values()
    )
    assert len(batches) <= 25
    assert kinds[REFERENCE]
    for reference in kinds[REFERENCE]:
        assert [reference.name] in names
