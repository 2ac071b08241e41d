"""gkdv beside the user's rules, and as a module, as docs/workflow.md shows it."""

import json
import re
import shutil
import subprocess

import pytest
import yaml
from click.testing import CliRunner
from support import ROOT
from support.results import Page, Results
from support.workflow import BIN, TABLES, OwnSnakefile, Project, count_jobs, runs

import gkdv
from gkdv.cli import main
from gkdv.pipeline.config.layers import merge

MANUAL = (ROOT / "docs/workflow.md").read_text()
OWN_RULE, MODULE = re.findall(r"```snakemake\n(.*?)```", MANUAL, re.DOTALL)
(MINE,) = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL))
INCLUDE = 'include: "path/to/gkdv/workflow/main.smk"\n'
CONFIGFILE = 'configfile: "study.yaml"\n'
SHOW = "import json\nprint('CONFIG', json.dumps(config))\n"
CONSERVATION = {"schemes": ["cn"], "eps": [0.1], "n": 16, "t_end": 0.02}


def study_folder(folder, rules, config):
    assert CliRunner().invoke(main, ["init", str(folder)]).exit_code == 0
    text = f'configfile: "mine.yaml"\n{(folder / "Snakefile").read_text()}\n\n{rules}'
    (folder / "mine.yaml").write_text(yaml.safe_dump(config))
    return OwnSnakefile(folder, text)


def listed_runs(output):
    return set(re.findall(r"output: (\S+/runs/\S+)", output))


@pytest.mark.slow
def test_the_manuals_rule_reads_the_config_and_reruns_when_its_params_change(tmp_path):
    project = study_folder(tmp_path, OWN_RULE, TABLES | MINE)
    assert project.jobs("count.txt") == {"run_step_size": 1, "reduce_step_size": 1, "count_runs": 1}
    assert (tmp_path / "count.txt").read_text() == "Cubic flux: k = 3, 1 runs\n"
    assert project.jobs("count.txt", "-n", "--config", "title=Other") == {"count_runs": 1}


def test_the_manuals_module_makes_a_study_beside_the_users_hooks(tmp_path):
    project = OwnSnakefile(tmp_path, f"{MODULE}\nonstart:\n    print('my hook')\n")
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(TABLES | MINE))
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("reference: genome.fa")
    project.results.mkdir()
    (project.results / "index.html").write_text("mine")
    output = project.snakemake("g_step_size", "--scheduler", "greedy").stdout
    assert count_jobs(output)["g_run_step_size"] == 1 and "my hook" in output
    assert [path.name[:5] for path in project.results.glob("runs/*")] == ["cn_k3"]
    assert (project.results / "set-aside/index.html").read_text() == "mine"
    assert "step_size" in (project.results / "index.html").read_text()


TWO_MODULES = f"""{CONFIGFILE}
module a:
    snakefile: "path/to/gkdv/workflow/Snakefile"
    config: config
use rule * from a as a_*
use rule run_step_size from a as a_run_step_size with:
    threads: 2
module b:
    snakefile: "path/to/gkdv/workflow/Snakefile"
    config: {{**config, "problem": {{"k": 3}}}}
    prefix: "second"
use rule * from b as b_*
"""


@pytest.mark.slow
def test_two_modules_keep_apart(tmp_path):
    project = OwnSnakefile(tmp_path, TWO_MODULES)
    project.snakemake("a_all", "b_step_size")
    for folder, label in (("results", "cn_k5"), ("second/results", "cn_k3")):
        assert [path.name[:5] for path in (tmp_path / folder).glob("runs/*")] == [label]
        assert (tmp_path / folder / "index.html").exists()
    assert project.jobs("a_all", "b_all") == {}

    project = OwnSnakefile(tmp_path, TWO_MODULES.replace('prefix: "second"', ""))
    assert "give each its own `results`" in project.snakemake("-n", check=False).stdout


def test_every_source_of_config_counts_and_fills_config_with_numbers(tmp_path):
    text = f"config['checkpoint_seconds'] = '2^3'\n{INCLUDE}{SHOW}{CONFIGFILE}"
    project = OwnSnakefile(tmp_path, text, TABLES | {"samples": ["010", True]})
    (tmp_path / "a.yaml").write_text("temporal: {eps: [1/40]}\nmine: {a: 1}")
    (tmp_path / "b.yaml").write_text("temporal: {n: 2^5}\nmine: {b: 2}")
    flags = ["--config", "problem={k: 3}", "--configfile", "a.yaml", "-C", "results=out"]
    output = project.snakemake("step_size", "-n", *flags, "--configfile=b.yaml").stdout
    config = json.loads(re.search(r"CONFIG (.*)", output)[1])
    assert (config["problem"]["k"], config["checkpoint_seconds"]) == (3, 8)
    assert (config["temporal"]["eps"], config["temporal"]["n"]) == ([0.025], 32)
    assert config["mine"] == {"a": 1, "b": 2}
    (run,) = listed_runs(output)  # One, as the line below the `include:` has it.
    assert run.startswith("out/runs/cn_k3")


@pytest.mark.slow
def test_a_module_that_is_read_twice_takes_another_equation(tmp_path):
    config = {
        "studies": ["temporal"],
        "problem": {"equation": "u_t + a*u*u_x + u_xxx", "parameters": {"a": 6}},
        "reference": {"accuracy": 1e-8},
    }
    text = TWO_MODULES.replace('"problem": {"k": 3}', '"checkpoint_seconds": 9')
    text = text.replace("run_step_size", "run_temporal")
    jobs = OwnSnakefile(tmp_path, text, config).jobs("a_all", "b_all", "-n")
    assert jobs["a_run_temporal"] == jobs["b_run_temporal"] == 14  # Two schemes, and no eps.


NAMES = f"""{CONFIGFILE}
study = runs = shlex = error = "mine"
before = dict(globals())
{INCLUDE}
changed = [k for k, v in globals().copy().items() if k not in before or before[k] is not v]
print("DEFINED", *(name for name in changed if name != "before" and not name.startswith("__")))
print("FILES", study, runs, *in_results("figures/{{name}}.png", ["temporal"]))
"""


def test_including_our_rules_defines_only_the_names_in_the_manual(tmp_path):
    output = OwnSnakefile(tmp_path, NAMES).snakemake("step_size", "-n").stdout
    table = MANUAL.partition("| name | what it is |")[2].partition("\n\n")[0]
    documented = re.findall(r"(?m)^\| `(\w+)", table)
    assert sorted(re.search(r"DEFINED (.*)", output)[1].split()) == sorted(documented)
    assert "FILES mine mine results/figures/temporal.png" in output


def test_a_setting_that_comes_too_late_is_refused(tmp_path):
    project = OwnSnakefile(tmp_path, f"{CONFIGFILE}{INCLUDE}config['problem']['k'] = 3\n")
    done = project.snakemake("step_size", "-n", check=False)
    assert done.returncode and "problem.k is set after gkdv's rules" in done.stdout


COPY = """
KILL = "until ls .snakemake/incomplete/* 2> /dev/null; do sleep 0.1; done; kill -9 $PPID"
rule publish:
    input: "results/index.html"
    output: "site.html"
    shell: "cp {input} {output}; if test -e die; then echo half > {output}; {KILL}; fi"
"""


@pytest.mark.slow
def test_a_rule_that_needs_the_page_gets_every_study_and_is_redone_after_a_kill(tmp_path):
    config = TABLES | {"studies": ["step_size", "conservation"], "conservation": CONSERVATION}
    project = study_folder(tmp_path, COPY, config)
    project.snakemake()
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(merge(config, {"conservation": {"n": 8}})))
    (tmp_path / "die").touch()
    assert project.snakemake("publish", check=False).returncode
    assert (tmp_path / "site.html").read_text() == "half\n"

    (tmp_path / "die").unlink()
    project.snakemake("--unlock")
    assert project.jobs("publish") == {"publish": 1}
    page = Page((tmp_path / "site.html").read_text())
    assert {"step_size", "conservation"} <= {attrs.get("id") for _, attrs in page.elements}


@pytest.mark.slow
@pytest.mark.parametrize("release", ["study_0.1", "study_15c9a6d"])
def test_a_folder_of_a_release_runs_and_keeps_its_runs(tmp_path, release):
    folder = shutil.copytree(ROOT / "tests/data" / release, tmp_path / "study")
    project = OwnSnakefile(folder, (folder / "Snakefile").read_text())
    stored = {path: path.read_bytes() for path in project.results.glob("runs/*")}
    table = project.results / "tables/step_size_vs_eps.csv"
    before = table.read_text()

    output = project.snakemake("--configfile", "small.yaml").stdout
    assert runs(count_jobs(output)) == len(stored) == 2
    assert "2 stored runs are computed again, since gkdv's code has changed" in output
    assert output.splitlines()[-1] == "Results: results/index.html"
    assert "rule run_" not in output  # The console needs nothing of the folder's profile.
    assert "Warning" not in output and not (project.results / "set-aside").exists()
    assert (project.results / "stale/tables" / table.name).read_text() == before
    assert table.read_text() == before
    for path, content in stored.items():
        assert path.read_bytes() == content
        (new,) = set(path.parent.glob(f"{path.stem.rpartition('_')[0]}_*")) - {path}
        assert gkdv.error(path, new).max() < 1e-12

    assert project.jobs("--configfile", "small.yaml") == {}
    table.write_text("edited")
    assert project.jobs("-n", "--configfile", "small.yaml") == {
        "draw_step_size": 1,
        "write_page": 1,
    }
    listed = project.call([BIN / "gkdv", "prune", "small.yaml"]).stdout
    assert set(re.findall(r"MB  (\S+)", listed)) == {str(p.relative_to(folder)) for p in stored}


def test_a_snakefile_that_only_includes_ours_makes_all(tmp_path):
    project = OwnSnakefile(tmp_path, f'{CONFIGFILE}include: "path/to/gkdv/workflow/Snakefile"\n')
    assert set(project.jobs("-n")) == {"write_page"} | {
        f"{stage}_step_size" for stage in ("run", "reduce", "draw")
    }


@pytest.mark.parametrize(
    "text",
    [
        MODULE.replace("mine.yaml", "study.yaml").replace("g as g_*", "g exclude all as g_*"),
        pytest.param(CONFIGFILE + INCLUDE, marks=pytest.mark.slow),
    ],
    ids=["module", "include"],
)
def test_without_a_default_target_one_is_asked_for(tmp_path, text):
    project = OwnSnakefile(tmp_path, text)
    target = re.search(r"name one, as (\w+)", project.snakemake("-n").stdout)[1]
    assert sum(project.jobs(target, "-n").values()) == 5


@pytest.mark.slow
def test_jobs_that_a_checkpoint_adds_are_looked_after(tmp_path):
    rules = """
checkpoint choose:
    output: touch("chosen")
rule mine:
    input: lambda _: checkpoints.choose.get() and "results/tables/step_size_vs_n.md"
    output: touch("mine")
"""
    project = OwnSnakefile(tmp_path, CONFIGFILE + INCLUDE + rules)
    (table := project.results / "tables/step_size_vs_n.tex").parent.mkdir(parents=True)
    table.write_text("mine")
    project.snakemake("mine", "--scheduler", "greedy")
    assert (project.results / "set-aside/tables" / table.name).read_text() == "mine"
    assert "tabular" in table.read_text()


@pytest.mark.slow
def test_the_manuals_study_is_added_as_one_module(tmp_path):
    manual = (ROOT / "docs/add-a-study.md").read_text()
    module, command = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)
    clone = tmp_path / "clone"
    for part in ("src", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / part, clone / part)
    shutil.copy(ROOT / "Snakefile", clone)
    (clone / re.search(r"`(src/\S+\.py)`", manual)[1]).write_text(module)
    project = Project(clone, {})
    done = project.call(["sh", "-ec", command], {"PYTHONPATH": str(clone / "src")})
    assert done.returncode == 0, done.stdout
    assert count_jobs(done.stdout)["run_steepness"] == 3
    assert (project.results / "figures/steepness.png").exists()
    assert 'id="steepness"' in (project.results / "index.html").read_text()

    data = Results(project.results).data("steepness")
    fine = gkdv.solve(
        u0="1.1*sin(x + pi)", k=5, eps=0.05, t_end=0.1, n=2048, tau=1e-3, scheme="etdrk4"
    )
    slope = abs(fine["u"][-1].differentiate("x")).max()
    assert data["slope"].sel(eps=0.05) == pytest.approx(float(slope), rel=1e-3)


@pytest.mark.slow
def test_lint_leaves_only_the_notes_that_the_manual_explains(tmp_path):
    output = Project(tmp_path, TABLES).snakemake("--lint", check=False).stdout
    notes = set(re.findall(r"^ +\* (.*?)\.?:$", output, re.MULTILINE))
    assert notes and [note for note in notes if note not in MANUAL] == []


@pytest.mark.parametrize("place", ["checkout", "study folder"])
def test_a_snakemake_without_gkdv_is_told_what_to_install(tmp_path, place):
    snakefile = ROOT / "Snakefile"
    if place == "study folder":
        snakefile = study_folder(tmp_path, "", TABLES).snakefile
    without = "import sys; sys.modules['gkdv'] = None; from snakemake.cli import main; main()"
    command = [BIN / "python", "-c", without, "-s", snakefile, "-n"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "Activate the environment" in done.stderr and "Traceback" not in done.stderr
