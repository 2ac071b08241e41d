"""Which jobs start first, and what a sweep of many runs costs Snakemake."""

import random
import re
import shutil
from types import SimpleNamespace

import pytest
from snakemake.scheduling import greedy
from support import ROOT
from support.workflow import Project, count_jobs

from gkdv.numerics.compiled import loader
from gkdv.pipeline.config import load
from gkdv.pipeline.planning import order
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.snakemake.scheduler import Scheduler
from gkdv.runs.specs.request import parse_request


class Job(SimpleNamespace):
    __hash__ = object.__hash__


class Input(str):
    def is_flagged(self, flag):
        return False


def choices(jobs, free, sizes, scheduler=None):
    """What our scheduler chooses, and what Snakemake's does."""
    ours = scheduler or Scheduler(None, greedy.SchedulerSettings(), None)
    ours.is_ours = lambda job: job.is_ours
    both = ours, greedy.Scheduler(None, greedy.SchedulerSettings(), None)
    return [set(map(id, each.select_jobs(jobs, jobs, free, sizes))) for each in both]


@pytest.mark.parametrize("are_ours", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_our_scheduler_chooses_as_snakemakes_greedy_one(seed, are_ours):
    draw = random.Random(seed).randint
    sizes = {Input(index): index for index in range(30)}
    jobs = [
        Job(
            is_ours=are_ours,
            priority=draw(0, 3),
            input=[file],
            scheduler_resources={"_cores": draw(1, 3), "mem_mb": draw(0, 5), "_job_count": 1},
        )
        for file in sizes
    ]
    free = {"_cores": draw(1, 16), "mem_mb": draw(0, 12), "_job_count": draw(1, 9)}
    ours, theirs = choices(jobs, free, sizes)
    assert ours == theirs


def test_a_users_job_may_need_no_core_and_may_change_its_priority():
    def job(is_ours, priority, cores):
        needs = {"_cores": cores, "_job_count": 1}
        return Job(is_ours=is_ours, priority=priority, input=[], scheduler_resources=needs)

    run, _, mine, light = jobs = [job(True, 5, 1), job(True, 4, 1), job(0, 1, 1), job(0, 0, 0)]
    scheduler, free = Scheduler(None, greedy.SchedulerSettings(), None), {"_cores": 1}
    free["_job_count"] = 9
    assert choices(jobs, free, {}, scheduler) == [{id(run), id(light)}] * 2
    mine.priority = 9  # As when a checkpoint adds an urgent job that needs it.
    assert choices(jobs, free, {}, scheduler) == [{id(mine), id(light)}] * 2


def test_short_runs_go_ahead_only_while_a_scheme_must_be_compiled(monkeypatch):
    problem = {"u0": "sin(x)", "k": 2, "eps": 0.5, "t_end": 1, "n": 256, "scheme": "cn"}
    short, long, longest = (parse_request(**problem, tau=tau) for tau in (0.1, 1e-5, 1e-6))
    monkeypatch.setattr(loader, "is_built", lambda step: False)
    assert order.while_compiling([short, long, longest]) == [longest, short]
    assert order.while_compiling([short]) == []
    monkeypatch.setattr(loader, "is_built", lambda step: True)
    assert order.while_compiling([short, long, longest]) == []


def many_runs(folder):
    """Of its 600 runs, the four with the largest n are the longest by far."""
    sweep = {"over": {"eps": [1, 2, 3, 4], "n": [*range(16, 314, 2), 16384]}, "times": [0.01]}
    config = {"studies": ["sweep"], "problem": {"u0": "sin(x)/9"}}
    return Project(folder, config | {"sweep": sweep | {"scheme": "lawson-rk4", "tau": 0.001}})


@pytest.mark.slow
@pytest.mark.parametrize("profiles", [ROOT, ROOT / "tests/data/study_15c9a6d"])
def test_the_longest_of_600_runs_start_first_and_no_timer_is_left(tmp_path, profiles):
    project = many_runs(tmp_path)
    shutil.copytree(profiles / "profiles", tmp_path / "profiles")
    project.snakefile = tmp_path / "Snakefile"
    project.snakefile.write_text(
        f'include: "{ROOT}/workflow/Snakefile"\n'
        'shell.prefix("exit 1; ")\n'  # Only the order matters, so that no run is computed.
        "onerror:\n"
        "    import threading\n"
        '    print("TIMERS", sum(type(t) is threading.Timer for t in threading.enumerate()))\n'
    )
    assert "TIMERS 0" in project.snakemake("--cores", "1", check=False).stdout
    (log,) = tmp_path.glob(".snakemake/log/*.log")
    started = re.findall(r"rule run_sweep:\n +output: \S+?_n(\d+)_", log.read_text())
    assert list(map(int, started[:4])) == [16384] * 4


@pytest.mark.slow
def test_the_rule_of_a_large_sweep_makes_its_runs_and_no_others(tmp_path):
    project = many_runs(tmp_path)
    project.configure(project.config | {"studies": ["sweep", "step_size"]})
    config = load([ROOT / "config/config.yaml", tmp_path / "study.yaml"], {}, ROOT)
    planned = {
        f"run_{kind}": len(own) for kind, own in Plan(config).by_kind(config.studies).items()
    }
    jobs = count_jobs(project.snakemake("-n").stdout)
    assert {rule: jobs[rule] for rule in planned} == planned and planned["run_sweep"] == 600

    other = "results/runs/older_0123456789ab.nc"
    refused = project.snakemake("-n", other, check=False)
    assert refused.returncode and "a config that asks for this run" in refused.stdout
    (tmp_path / other).parent.mkdir(parents=True)
    (tmp_path / other).touch()
    project.snakefile = tmp_path / "Snakefile"
    rule = f'rule mine:\n    input: "{other}"\n    output: "x"\n    shell: "touch x"\n'
    project.snakefile.write_text(f'include: "{ROOT}/workflow/Snakefile"\n{rule}')
    assert project.jobs("x", "--forceall") == {"mine": 1}
