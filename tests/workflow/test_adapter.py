"""What gkdv uses of Snakemake beyond its manual, on a module of trivial rules."""

import json
import re
import tomllib
from importlib.metadata import packages_distributions

import pytest
from support import ROOT
from support.workflow import TABLES, OwnSnakefile, Project

MODULE = """
import json
from pathlib import Path
from gkdv.pipeline.snakemake.adapter import SnakemakeAdapter
from gkdv.pipeline.snakemake.events import Listener

adapter, seen = SnakemakeAdapter(workflow), {"events": []}

class Session:
    def workflow_starts(self):
        seen.update(targets=sorted(adapter.targets), other_rules=adapter.has_other_rules)
        adapter.mark_complete([Path("pre/whole")])
    def jobs_are_known(self, pending):
        seen.update(
            pending=[str(job.outputs[0]) for job in pending if job.outputs],
            jobs=len(adapter.jobs),
            locked=any(Path(".snakemake/locks").iterdir()),
            only_looks=adapter.only_looks,
        )
        return {}
    def job_starts(self, job):
        seen["events"] += [["starts", file.exists()] for file in job.outputs]
    def job_failed(self, job):
        seen["events"] += [["failed", file.exists()] for file in job.outputs]
    def job_finished(self, job):
        pass
    def workflow_ends(self, well):
        Path("seen.json").write_text(json.dumps(seen | {"well": well}, default=str))

Listener.of(adapter).sessions["pre"] = Session()
seen.update(
    is_module=adapter.is_module,
    same_config=adapter.config is adapter.main_config and adapter.was_handed_config,
    rule_name=adapter.rule_name("x"),
    folder=adapter.folder("kept"),
    lines=[file.name for file in adapter.configfile_lines],
    flags=[[file.name for file in adapter.config_flags[0]], adapter.config_entries],
)
adapter.set_config_flags(adapter.config_flags[0], [*adapter.config_entries, "added=1"])
seen["added"] = config["added"]

rule all:
    input: "whole", "fails"

rule make:
    output: "{name,[a-z]+}"
    shell: "touch {output}; test {wildcards.name} != fails"
"""
MAIN = """
configfile: "study.yaml"
module m:
    snakefile: "module.smk"
    config: config
    prefix: "pre"
use rule * from m as m_*
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """Both files exist. One is marked as incomplete, and the other is forced and fails."""
    project = OwnSnakefile(tmp_path_factory.mktemp("adapter"), MAIN, {"word": "one"})
    marker = ".snakemake/incomplete/cHJlL3dob2xl"  # That is pre/whole in base64.
    files = {"module.smk": MODULE, "more.yaml": "more: 1", "pre/whole": "", "pre/fails": ""}
    for name, text in (files | {marker: "{}"}).items():
        (project.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (project.folder / name).write_text(text)
    flags = ["-R", "pre/fails", "--configfile", "more.yaml", "--config", "word=two"]
    project.snakemake("--scheduler", "greedy", *flags, check=False)
    return json.loads((project.folder / "seen.json").read_text())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        pytest.param("is_module", True, id="the modifier tells a module"),
        pytest.param("same_config", True, id="`config: config` hands over the object itself"),
        pytest.param("rule_name", "m_x", id="the modifier renames rules"),
        pytest.param("folder", "pre/kept", id="the modifier prefixes paths"),
        pytest.param("lines", ["study.yaml"], id="configfile lines are listed after the flags"),
        pytest.param("flags", [["more.yaml"], ["word=two"]], id="the settings hold the flags"),
        pytest.param("added", 1, id="the settings can be extended"),
        pytest.param("targets", ["m_all"], id="the default target is known at the start"),
        pytest.param("other_rules", True, id="a rule knows its folder"),
        pytest.param("jobs", 3, id="the DAG lists every job"),
        pytest.param("pending", ["pre/fails"], id="a file can be marked as complete"),
        pytest.param("locked", True, id="the jobs are announced within Snakemake's lock"),
        pytest.param("only_looks", False, id="the executor is known by then"),
        pytest.param("events", [["starts", True], ["failed", True]], id="events precede deletion"),
        pytest.param("well", False, id="the handler is closed after a failure too"),
    ],
)
def test_assumption(seen, name, expected):
    assert seen[name] == expected


UNPATCHED = """
import inspect

def replaced(*objects):
    return sorted(
        name
        for each in objects
        for owner in (each, *type(each).__mro__)
        for name, value in vars(owner).items()
        if inspect.isroutine(value) and str(getattr(value, "__module__", "")).startswith("gkdv")
        and name != "job_selector_greedy"  # Snakemake keeps its scheduler plugin's method there.
    )

onstart:
    dag = workflow.dag
    print("REPLACED", replaced(workflow, workflow.persistence, workflow.scheduler, dag, *dag.jobs))
    sys.exit(0)
"""


def test_no_method_of_snakemake_is_replaced(tmp_path):
    text = f'configfile: "study.yaml"\ninclude: "path/to/gkdv/workflow/Snakefile"\n{UNPATCHED}'
    assert "REPLACED []" in OwnSnakefile(tmp_path, text).snakemake().stdout


def test_the_papers_runs_stand_by_name_with_the_command_that_stored_runs_were_made_by():
    rules = (ROOT / "workflow/rules/runs.smk").read_text()
    named = ("reference", "temporal", "spatial", "step_size", "conservation", "long_time")
    assert re.findall(r"^rule run_(\w+):", rules, re.MULTILINE) == list(named)
    # Snakemake computes a run again if this text has changed since.
    assert set(re.findall(r'shell:\s+"(.*)"', rules)) == {"{params.compute} {output:q} {log:q}"}


@pytest.mark.slow
def test_snakemakes_other_commands_work(tmp_path):
    project = Project(tmp_path, TABLES)
    assert "reduce_step_size" in project.snakemake("--dag").stdout
    project.snakemake()
    assert "update pending" not in project.snakemake("--summary").stdout
    project.snakemake("--report", "report.zip")
    assert (tmp_path / "report.zip").exists() and project.jobs() == {}


def imports(folder):
    pattern = re.compile(r"^\s*(?:from (\w+)[\w.]* import|import (\w+))", re.MULTILINE)
    for file in folder.rglob("*.py"):
        yield from ((file, "".join(names)) for names in pattern.findall(file.read_text()))


def test_only_one_folder_imports_snakemake():
    folders = {file.parent.name for file, name in imports(ROOT / "src") if name == "snakemake"}
    assert folders == {"snakemake"}


def test_every_package_that_is_imported_is_declared():
    def plain(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared, owners = {"gkdv", *map(plain, project["dependencies"])}, packages_distributions()
    imported = {name for _, name in imports(ROOT / "src") if name in owners}
    assert len(imported) > 10
    assert {name for name in imported if declared.isdisjoint(map(plain, owners[name]))} == set()
