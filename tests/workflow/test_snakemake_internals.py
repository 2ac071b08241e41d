"""Each assumption of pipeline/snakemake/adapter.py, on a workflow of trivial rules."""

import json
import re

import pytest
from support import ROOT
from support.workflow import OwnSnakefile, count_jobs

MODULE = """
import json, logging
from contextlib import contextmanager
from pathlib import Path
from gkdv.pipeline.snakemake.adapter import Host

host, seen = Host(workflow), {}

class Keeper:
    def owns(self, output):
        return output.parent.name == "kept"
    def is_obstructed(self):
        return False
    def outdated(self):
        return [Path("pre/kept/fails"), Path("pre/kept/moved"), Path("pre/kept/unwanted")]
    def before_job(self, job):
        seen.setdefault("before_job", []).append(str(job.outputs[0]))
    @contextmanager
    def while_running(self, pending):
        seen.update(
            pending=sorted(job.outputs[0].name for job in pending),
            locked=any(Path(".snakemake/locks").iterdir()),
            targets=sorted(host.targets),
            wanted=[host.is_wanted(Path("pre/kept", name)) for name in ("still", "unwanted")],
            only_looks=host.only_looks,
            other_rules=host.has_other_rules,
        )
        Path("pre/kept/moved").unlink(missing_ok=True)
        try:
            yield
        finally:
            Path("seen.json").write_text(json.dumps(seen, default=str))

class Console(logging.Handler):
    def __init__(self, plain):
        super().__init__()
        self.plain = plain
    def emit(self, record):
        seen.setdefault("events", []).append(str(getattr(record, "event", None)))
        self.plain.handle(record)

seen.update(
    is_module=host.is_module,
    same_config=host.config is host.main_config and host.was_handed_config,
    rule_name=host.rule_name("x"),
    folder=host.folder("kept"),
    lines=[file.name for file in host.configfile_lines],
    flags=[[file.name for file in host.config_flags[0]], host.config_entries],
    console=bool(host.replace_console(Console)),
)
host.extend_config_flags(host.config_flags[0], [*host.config_entries, "added=1"])
seen["added"] = config["added"]
host.hand_over(Keeper())
host.before_each_batch(lambda e: seen.setdefault("first", [e.__module__, "before_job" in seen]))

rule all:
    input: "kept/still", "kept/fails", "kept/moved", "plain/still"

rule make:
    output: "{folder}/{name}"
    wildcard_constraints: folder="kept|plain", name=r"\\w+"
    params: config["word"]
    shell: "test {wildcards.name}{params} != failstwo && echo {params} > {output}"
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
def second_call(tmp_path_factory):
    """All was made once. Then a param changed, and a file was marked as incomplete."""
    project = OwnSnakefile(tmp_path_factory.mktemp("internals"), MAIN, {"word": "one"})
    (project.folder / "module.smk").write_text(MODULE)
    (project.folder / "more.yaml").write_text("more: 1")
    project.snakemake("--scheduler", "greedy")
    (project.folder / ".snakemake/incomplete/cHJlL2tlcHQvc3RpbGw=").write_text("{}")  # kept/still
    flags = ["--keep-going", "--configfile", "more.yaml", "--config", "word=two"]
    output = project.snakemake("--scheduler", "greedy", *flags, check=False).stdout
    files = {
        str(p.relative_to(project.folder)): p.read_text() for p in project.folder.glob("pre/*/*")
    }
    return json.loads((project.folder / "seen.json").read_text()), files, output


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
        pytest.param("targets", ["m_all"], id="the default target is known after _prepare_dag"),
        pytest.param("wanted", [True, False], id="forcing a file does not make it a target"),
        pytest.param("pending", ["fails", "moved"], id="forcefiles reruns, and no other trigger"),
        pytest.param("locked", True, id="jobs run within persistence.lock"),
        pytest.param("only_looks", False, id="the executor is known within the lock"),
        pytest.param(
            "first",
            ["snakemake.executors.local", False],
            id="the scheduler has its executor at register_running, before any job starts",
        ),
        pytest.param("other_rules", True, id="a rule knows its folder"),
        pytest.param("console", True, id="the console is the handler DefaultStreamHandler"),
    ],
)
def test_assumption(second_call, name, expected):
    assert second_call[0][name] == expected


def test_each_job_first_calls_remove_existing_output(second_call):
    assert sorted(second_call[0]["before_job"]) == ["pre/kept/fails", "pre/kept/moved"]


def test_only_that_and_cleanup_delete_outputs(second_call):
    assert second_call[1]["pre/kept/fails"] == "one\n"


def test_without_its_cache_snakemake_sees_that_a_file_has_moved(second_call):
    assert second_call[1]["pre/kept/moved"] == "two\n"


def test_other_rules_keep_their_triggers(second_call):
    _, files, output = second_call
    assert (files["pre/kept/still"], files["pre/plain/still"]) == ("one\n", "two\n")
    assert count_jobs(output)["m_make"] == 3


def test_the_console_gets_the_events_that_it_follows(second_call):
    followed = {"run_info", "job_info", "job_finished", "progress", "job_error", "error"}
    assert followed <= set(second_call[0]["events"])


def test_no_other_module_imports_snakemake():
    importing = re.compile(r"^\s*(from|import) snakemake\b", re.MULTILINE)
    files = [file.name for file in ROOT.glob("src/**/*.py") if importing.search(file.read_text())]
    assert files == ["adapter.py"]
