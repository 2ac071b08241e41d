"""What the cluster-generic profile hands to the scheduler, and makes of its answers."""

import json
import re
import sys

import pytest
import yaml
from support import ROOT
from support.cluster import put_on_path
from support.workflow import Project, count_jobs, runs

from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import REFERENCE, Plan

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
    put_on_path(project, "qsub", f'exec "{sys.executable}" qsub.py "$@"')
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


def finished_with(status):
    return f'[ "$1" = -x ] && echo "    Exit_status = {status}" || exit 35'


@pytest.mark.parametrize(
    ("qstat", "status"),
    [
        ("echo '7.server snakejob me 0 R workq'", "running"),
        ("echo 'qstat: cannot connect to server (errno=111)' >&2; exit 1", "running"),
        ("echo 'Connection timed out' >&2; exit 255", "running"),
        ("kill -9 $$", "running"),
        ("echo 'qstat: Unknown Job Id 7.server' >&2; exit 153", "success"),
        ("echo 'qstat: Unknown Job Id Error 7.server' >&2; exit 1", "success"),
        (finished_with(0), "success"),
        (finished_with(271), "failed"),
        (finished_with(-29), "failed"),
        ("exec no-such-qstat", None),
    ],
)
def test_a_job_has_ended_only_if_qstat_says_so(tmp_path, qstat, status):
    project = Project(tmp_path, {})
    put_on_path(project, "qstat", qstat)
    profile = yaml.safe_load((ROOT / "profiles/cluster-generic/config.yaml").read_text())
    command = f"{profile['cluster-generic-status-cmd']} '7.server' 2> /dev/null"
    done = project.call(command, shell=True)
    assert (done.stdout, done.returncode) == ((f"{status}\n", 0) if status else ("", 1))
