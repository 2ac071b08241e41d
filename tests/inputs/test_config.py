import pytest
from support import ROOT

from gkdv.pipeline import config
from gkdv.pipeline.config.files import read_entries, read_file
from gkdv.pipeline.config.layers import merge
from gkdv.pipeline.planning import steps
from gkdv.pipeline.planning.plan import Plan

BASE = ROOT / "config" / "config.yaml"
QUICK = ROOT / "config" / "quick.yaml"
OVERLAY = "# Größen\ntemporal:\n  tau: [1/100, 2^-7, 1e-3]\n  n: 128\n"


@pytest.fixture
def planned(tmp_path):
    def plan(content):
        path = tmp_path / "overlay.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        plan = Plan(config.load([BASE, path], {}, ROOT))
        plan.check(plan.config.studies)
        return plan

    return plan


def test_schema_file_is_current():
    assert (ROOT / "config" / "schema.json").read_text() == config.schema_text()


def test_defaults_are_the_config_files_values():
    given = read_file(BASE)
    defaults = config.validate({"problem": given["problem"]})
    assert config.validate(given).model_dump() == defaults.model_dump()


def test_every_key_is_documented():
    manual = (ROOT / "config" / "README.md").read_text()
    schema = config.Config.model_json_schema()
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model["properties"]}
    assert [key for key in keys if f"`{key}`" not in manual] == []


def test_the_paper_shares_its_runs(planned):
    plan = planned("")
    counts = {kind: len(tasks) for kind, tasks in plan.by_kind(plan.config.studies).items()}
    assert counts == {
        **{"reference": 10, "control": 20, "temporal": 70, "spatial": 60},
        **{"step_size": 66, "conservation": 10, "long_time": 10},
    }


@pytest.mark.parametrize(
    "content",
    [
        *(OVERLAY.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        OVERLAY.replace("\n", "\r\n"),
        "temporal: {n: '2^7', tau: [0.001, 0.0078125, 0.01, 1/1000]}",
    ],
)
def test_other_spellings_plan_the_same(planned, content):
    clean, other = planned(OVERLAY), planned(content)
    assert other.config.temporal.tau == [0.01, 2**-7, 0.001]
    assert steps.reduce_step(other, "temporal") == steps.reduce_step(clean, "temporal")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("temporl: {n: 64}", "unknown key 'temporl'; did you mean temporal"),
        ("Step-Size: {}", "did you mean step_size"),
        ("study: [temporal]", "did you mean studies"),
        ("spatail: {}", "did you mean spatial"),
        ("eps: [0.1]", "'eps' belongs inside a section; move it under .*temporal"),
        ("k: 3", "move it under problem"),
        ("problem.k: 3", "write problem: {k"),
        ("results: a<b>c", "results: Snakemake cannot take '<b>'"),
        ("temporal: {tend: 1}", "temporal: unknown key 'tend'; did you mean t_end"),
        ("temporal: {n: 63}", "temporal.n: must be even"),
        ("temporal: {n: 010}", "temporal.n: .*leading zeros"),
        ("temporal: {n: no}", "temporal.n: unknown name 'no'"),
        ("temporal:\n  n:", "temporal.n: expected a number"),
        ("problem: {exakt: null}", "problem: unknown key 'exakt'; did you mean exact"),
        ("problem: {u0: null}", "problem.u0: this key is missing"),
        ('problem: {u0: "\\sin x"}', "single quotes"),
        ("reference: {accuracy: 1e-8, n: 64}", "reference: accuracy replaces"),
        ("temporal: 3", "temporal: expected the keys"),
        ("problem: {k: 2.5}", "problem.k: must be a whole number"),
        ("temporal: {tau: [-0.1]}", "temporal.tau: must be above 0"),
        ("temporal: {eps: [.nan]}", "temporal.eps: must be a finite"),
        ("temporal: {eps: []}", "temporal.eps: the list is empty"),
        ("temporal: {eps: [0,1, 0,2]}", "0,1 could be one number or two"),
        ("temporal:\n  t_end: 0,2", "temporal.t_end: .*write 0.5, not 0,5"),
        ("temporal: {schemes: [etdr4]}", "temporal.schemes: .*did you mean etdrk4"),
        ("studies: [temporl]", "studies: .*did you mean temporal"),
        ("problem: {u0: absent.csv}", "problem.u0: there is no file"),
        ("problem: {u0: sine(x)}", "problem.u0: .*did you mean sin"),
        ("reference: {tau: 1e-14}", "reference: tau: .*limit"),
        ("temporal: {n: 64}\ntemporal: {n: 32}", "line 2 repeats the key temporal"),
        ("temporal: {n: 64", "not valid YAML"),
        (
            f"temporal: {{eps: {list(range(200))}, tau: {list(range(1, 200))}}}",
            "temporal: 79,600 runs are past the limit",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_bad_config_names_the_key_and_the_mend(planned, content, message):
    with pytest.raises(ValueError, match=message):
        planned(content)


@pytest.mark.parametrize("name", ["config.yaml", "copy.yaml"])
def test_of_a_copy_of_the_shipped_config_only_the_edits_count_as_given(tmp_path, name):
    copy = tmp_path / name
    copy.write_text(BASE.read_text().replace("[1/10, 1/20, 1/40]", "[0.05, 0.1, 1/40]"))
    assert config.load([copy], {}, ROOT).given == set()
    copy.write_text(BASE.read_text().replace("k: 5", "k: 3").replace("eps: 1/512", "eps: 1/8"))
    assert config.load([copy], {}, ROOT).given == {"problem.k", "step_size.vs_n.eps"}


def test_all_of_an_overlay_counts_as_given_but_not_the_quick_lists_of_eps(planned):
    assert planned("problem: {k: 5}").config.given == {"problem.k"}
    quick = config.load([BASE, ROOT / "config/quick.yaml"], {"spatial": {"eps": "1/40"}}, ROOT)
    assert [key for key in quick.given if key.endswith(".eps")] == ["spatial.eps"]


def test_a_files_name_does_not_decide_what_the_user_chose(tmp_path):
    chosen = "problem: {k: 5}\nconservation: {eps: [1/10]}\n"
    for name in ("config.yaml", "quick.yaml", "mine.yaml"):
        (file := tmp_path / name).write_text(chosen)
        assert config.load([BASE, file], {}, ROOT).given == {"problem.k", "conservation.eps"}
        assert config.load([file], {"problem": {"u0": 1}}, ROOT).given == {
            "conservation.eps",
            "problem.u0",
        }
        file.write_text(BASE.read_text().replace("[1/10, 1/20, 1/40]", "[1/10, 1/20]"))
        assert config.load([BASE, file], {}, ROOT).given == {"snapshots.eps"}
        file.write_text(f"{QUICK.read_text()}\nproblem: {{k: 5}}")
        given = config.load([BASE, file], {}, ROOT).given
        assert given == config.load([BASE, QUICK], {"problem": {"k": 5}}, ROOT).given


@pytest.mark.parametrize("null", ["null", "~", "NULL", ""])
def test_null_takes_back_what_a_config_beneath_has_set(tmp_path, null):
    below, above = tmp_path / "below.yaml", tmp_path / "above.yaml"
    below.write_text("problem: {exact: sin(x)}\nreference: {accuracy: 1e-8}")
    above.write_text(f"problem:\n  exact: {null}\nreference:\n  accuracy: {null}\n  n: 64")
    found = config.load([BASE, below, above], {}, ROOT)
    assert found.problem.exact is None and found.reference.accuracy is None
    assert found.given == {"reference.n"}

    below.write_text("reference: {tau: 0.5}\nsweep: {n: 8, tau: 1}")
    above.write_text(f"reference:\n  accuracy: {null}\nsweep:\n  accuracy: {null}")
    found = config.load([BASE, below, above], {}, ROOT)
    assert (found.reference.tau, found.sweep.n) == (0.5, 8)


def test_null_on_the_command_line_and_for_a_parameter(tmp_path):
    (file := tmp_path / "mine.yaml").write_text("problem: {parameters: {a: 1, b: 2}, exact: x}")
    flags = read_entries(
        ["problem={parameters: {a: null}}", "problem={exact: null}", "results=a b"]
    )
    found = config.load([BASE, file], flags, ROOT)
    assert (found.problem.parameters, found.problem.exact, found.results) == ({"b": 2}, None, "a b")


STRANG = """
class Strang:
    def __init__(self, equation, tau):
        pass

    def step(self, u_hat):
        return u_hat
"""


def test_a_scheme_may_share_its_name_with_one_that_no_listed_study_uses(planned, tmp_path):
    (tmp_path / "mine.py").write_text(STRANG)
    plan = planned("studies: [conservation]\nconservation: {schemes: [mine.py:Strang]}")
    with pytest.raises(ValueError, match="both named"):
        plan.check(["conservation", "work_precision"])


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        ("fixed_point: {tolerance: 1e-9}", None),
        ("conservation: {schemes: [strang]}", None),
        ("conservation: {schemes: [strang]}\nfixed_point: {tolerance: 1e-9}", "tolerance"),
        ("conservation: {schemes: [strang]}\nfixed_point: {max_iterations: 5}", "max_iterations"),
    ],
)
def test_settings_of_an_iteration_that_no_run_has_get_a_warning(planned, content, unused):
    warnings = planned(f"studies: [conservation]\n{content}").check(["conservation"])
    found = [warning.split()[0] for warning in warnings if "no effect with strang" in warning]
    assert found == ([f"fixed_point.{unused}"] if unused else [])


def test_accuracy_and_a_fixed_step_replace_each_other():
    fixed = {"reference": {"scheme": "cn", "tau": 1, "n": 8, "other": 0}}
    accurate = merge(fixed, {"reference": {"accuracy": 1e-9}})
    assert accurate == {"reference": {"accuracy": 1e-9, "other": 0}}
    assert merge(accurate, {"reference": {"n": 16}}) == {"reference": {"n": 16, "other": 0}}
    both = merge({"parameters": {"n": 2}}, {"parameters": {"accuracy": 1}})
    assert both == {"parameters": {"n": 2, "accuracy": 1}}


def test_a_key_of_the_users_is_left_alone_whatever_it_holds(planned):
    own = "samples: {a: [0,1, 2], a: !!python/tuple [1]}\npreference: &n 128\nreport: x\n"
    assert planned(f"{own}temporal: {{n: *n}}").config.temporal.n == 128


def nested_aliases(entry, brackets):
    lines = ["a0: &a0 {x: 1}"]
    for i in range(1, 12):
        entries = ", ".join(entry.format(j=j, alias=f"*a{i - 1}") for j in range(9))
        lines.append(f"a{i}: &a{i} {brackets % entries}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "content",
    [
        nested_aliases("{alias}", "[%s]"),
        nested_aliases("k{j}: {alias}", "{%s}"),
        nested_aliases("{alias}", "{<<: [%s]}"),
        "temporal: &t {eps: [*t]}",
    ],
    ids=["lists", "mappings", "merges", "itself"],
)
def test_nested_aliases_are_refused(planned, content):
    with pytest.raises(ValueError, match="with its aliases"):
        planned(content)
