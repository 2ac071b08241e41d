"""A run's name follows the code that computes its numbers, and nothing else.

Each case edits a copy of the package, in whose fingerprints the edit must show, or must not.
"""

import ast
import json
import re
import shutil
import subprocess
import sys

import pytest
from support import AVF, ROOT
from support.pythons import other_pythons

from gkdv.inputs.fingerprint import PACKAGE
from gkdv.runs.estimation.checked import checked
from gkdv.runs.execution.running import perform
from gkdv.runs.execution.search import Search
from gkdv.runs.files import store
from gkdv.runs.identity import code, modules, names
from gkdv.runs.identity.reruns import stored_by_other_code
from gkdv.runs.specs.request import parse_request

PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.5, "t_end": 0.1}
FIXED = PROBLEM | {"n": 32, "tau": 0.01}
CN = parse_request(**FIXED)
TASKS = {
    "cn": CN,
    "strang": parse_request(**FIXED, scheme="strang"),
    "own": parse_request(**FIXED, scheme=AVF),
    "checked": checked(CN),
    "search": Search.starting_with(CN),
    "accuracy": parse_request(**PROBLEM),
}
ALL = set(TASKS)
BEFORE = {key: task.code for key, task in TASKS.items()}


def forget():
    code.fingerprint.cache_clear()
    modules.module_named.cache_clear()


@pytest.fixture
def package(tmp_path, monkeypatch):
    copy = shutil.copytree(PACKAGE, tmp_path / "gkdv", ignore=shutil.ignore_patterns("__py*"))
    monkeypatch.setattr(modules, "PACKAGE", copy)
    yield copy
    forget()


def renamed():
    forget()
    return {key for key, task in TASKS.items() if names.code_of(task).digest != BEFORE[key]}


def edit(file, old, new):
    text, count = re.subn(old, new, file.read_text())
    assert count, f"{file.name} no longer has {old}"
    ast.parse(text)
    file.write_text(text)


def test_edits_that_change_no_number_rename_nothing(package):
    parser = next(f for f in package.rglob("*.py") if "is not a decimal point" in f.read_text())
    edit(parser, "is not a decimal point", "is no decimal separator")
    reworded = 0
    for file in [*package.glob("numerics/**/*.py"), *package.glob("runs/execution/*.py")]:
        text, count = re.subn(r'(?<!")"the ', '"this very ', file.read_text())
        reworded += count
        file.write_text(text)
    assert reworded > 5
    for file, old, new in [
        ("runs/execution/execute.py", "has outgrown n = {n}", "needs more than {n:,} modes"),
        ("runs/execution/execute.py", "iteration diverged", "loop did not converge"),
        ("runs/execution/execute.py", r"\bproof\b", "evidence"),
        ("numerics/stepping/stepper.py", "must return the", "has to give back the"),
        ("numerics/compiled/loader.py", "once for this installation", "for the first time"),
        ("numerics/stepping/loop.py", r"\bnearest\b", "closest"),
        ("numerics/stepping/loop.py", r"\bremaining\b", "steps_left"),  # A parameter.
        ("numerics/stepping/loop.py", r"\blocate\(", "split_time("),
        ("numerics/stepping/loop.py", r"\(t: float, tau: float\)", '(t: "Time", tau: object)'),
        ("numerics/stepping/loop.py", '"""The time loop', '"""The loop over time'),
        ("numerics/spectral/space.py", r"\Z", "\nimport os\ndef unused():\n    return os.sep\n"),
        ("numerics/schemes/cn.py", "Crank-Nicolson", "CN"),
        ("inputs/profile.py", "must be finite", "has to be finite"),
        ("inputs/samples/table.py", r"\bdef read_table\(", "def read_table(extra, "),
        ("runs/specs/cost.py", "START_SECONDS = ", "START_SECONDS = 2 * "),
        ("runs/execution/advice.py", "< safe <", "<= safe <"),
        ("version.py", '= "', '= "1'),
    ]:
        edit(package / file, old, new)
    assert renamed() == set()


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("numerics/schemes/cn.py", "1 - tau / 2", "1 - tau / 3", {"cn", "checked", "search"}),
        ("numerics/schemes/strang.py", "order = 2", "order = 2\n    clock_lead = 1", {"strang"}),
        ("numerics/schemes/etdrk5.py", r"\Z", "\nnp.seterr(all='raise')", {"checked", "accuracy"}),
        ("numerics/spectral/space.py", "import numpy as np", "import cupy as np", ALL),
        ("numerics/compiled/translate.py", r"in range\(", "in range(1, ", ALL),
        ("numerics/expressions/functions.py", "np.maximum", "np.minimum", ALL),
        ("numerics/equation/model.py", "1 / k", "2 / k", ALL),
        ("inputs/profile.py", r"self.sample\(2 \* n\)", "self.sample(4 * n)", ALL),
        ("inputs/profile.py", r"-1j \* np.pi", "1j * np.pi", ALL),
        ("runs/files/layout.py", "mass, energy, ham", "energy, mass, ham", ALL),
        ("runs/execution/search.py", "ALLOWANCE = 2", "ALLOWANCE = 3", {"search"}),
        ("runs/estimation/estimate.py", "CONTROL_ERROR = ", "CONTROL_ERROR = 2 * ", {"checked"}),
        ("inputs/limits.py", "PADDED_POINTS = ", "PADDED_POINTS = 2 * ", {"accuracy"}),
    ],
)
def test_an_edit_that_can_change_numbers_renames_the_runs_that_use_it(
    package, file, old, new, expected
):
    edit(package / file, old, new)
    assert renamed() == expected


@pytest.mark.parametrize("kind", TASKS)
def test_every_function_that_a_run_calls_is_hashed(kind):
    task, called = TASKS[kind], set()
    forget()
    hashed = {
        (str(words.module.file), node.name)
        for words in code.Reach(*names.roots_of(task)).all_words()
        for node in ast.walk(words.statement)
        if isinstance(node, ast.FunctionDef)
    }
    sys.setprofile(lambda frame, *_: called.add((frame.f_code.co_filename, frame.f_code.co_name)))
    try:
        task.start().run(lambda _: None)
    finally:
        sys.setprofile(None)
    ours = {each for each in called if each[0].startswith(str(PACKAGE)) and each[1].isidentifier()}
    assert len(ours) > 20
    # These find a scheme by its name, or put a key before a message.
    passed_over = r"inputs/(user_code/|values)|schemes/__init__"
    assert {each for each in ours - hashed if not re.search(passed_over, each[0])} == set()


def digest_of(package, source):
    (package / "trial.py").write_text(source)
    forget()
    return code.fingerprint(("gkdv.trial.root",), ()).digest


# Each is a source with two fillings that compute different things.
TRAPS = [
    ("def f({}): return {}\ndef root(): return f(a=1, b=2)", ("a, b", "a - b"), ("b, a", "b - a")),
    ("A = 1\ndef root(xs): return [{0} for {0} in xs], {0}", ["A"], ["b"]),
    ("def root(a, b): return {}", ["a - b"], ["b - a"]),
    ("def f(): return {!r}\ndef root(): return f() == 'too rough'", ["too rough"], ["too fine"]),
    ("def root(): return len({!r}.split())", ["one two"], ["one two three"]),
    ("import numpy\ndef root(a): return numpy.einsum({!r}, a, a)", ["ij, jk"], ["ij, kj"]),
    ("def root(a): return bool('it failed' if a > {} else '')", [0], [1]),
    ("def root(a):\n f'it is {{(a := {})}}'\n return a", [0], [1]),
    ("class Stop(Exception): ...\ndef root(): raise Stop({})", [0], [1]),
    ("class C:\n def f(s): return {}\ndef root(): return getattr(C(), 'f')()", [0], [1]),
    ("class C:\n def g(s): return {}\n f = g\ndef root(): return C().f()", [0], [1]),
    ("class C:\n def __call__(s): return {}\ndef root(): return C()()", [0], [1]),
    ("import ast\nclass C(ast.NodeVisitor):\n def visit_If(s): {}\nroot = C", ["1/1"], ["1/0"]),
    ("class C:\n a: {} = 1\n b: int = 2\nroot = C", ["int"], ["ClassVar[int]"]),
    ("T = [0]\nT[0] = {}\ndef root(): return T", [0], [1]),
    ("T = []\n@T.append\ndef f(): return {}\ndef root(): return T[0]()", [0], [1]),
    ("A = 1\n{}\n{}\ndef root(): return B", ("B = A", "A = 2"), ("A = 2", "B = A")),
    ("def root():\n {0} = 1\n return locals()", ["a"], ["b"]),
    ("def root():\n from gkdv.inputs.limits import {} as m\n return m", ["N"], ["K"]),
    ("from .inputs import limits\ndef root(): return limits.{}", ["N"], ["K"]),
    ("def f(): return 1\ndef g(): return 2\ndef root(): return {}() - {}()", "fg", "gf"),
]


def test_what_only_looks_harmless_counts(package):
    for source, first, second in TRAPS:
        one, other = (digest_of(package, source.format(*each)) for each in (first, second))
        assert one != other, source


def test_a_users_scheme_counts_with_its_text_and_with_what_it_takes_from_ours(package, tmp_path):
    def name(body):
        (tmp_path / "mine.py").write_text(
            "from gkdv.numerics.schemes import strang\n"
            f"class Mine:\n def __init__(self, equation, tau): ...\n def step(self, u): {body}"
        )
        forget()
        return parse_request(**FIXED, scheme=f"{tmp_path}/mine.py:Mine").name

    first = name("return f('u plus 1')")
    assert name("return f( 'u plus 1' )  # Why.") == first != name("return f('u plus 2')")
    edit(package / "numerics/schemes/strang.py", r"\Z", "\nMORE = 1\n")
    assert name("return f('u plus 1')") != first


SOLVES = """
import json, warnings, gkdv
from gkdv.runs.estimation.checked import checked
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.request import parse_request as request
fixed = dict(n=16, tau=0.01)
tasks = [
    request(**dict(u0="sin(x)", k=2, eps=0.5, t_end=0.1) | given)
    for given in [
        fixed, fixed | dict(u0="1e4*sin(x)"), fixed | dict(u0="x", scheme="etdrk4-relaxed"),
        dict(accuracy=1e-4), dict(accuracy=1e-15, t_end=1e-3), dict(accuracy=0.1, eps=0, t_end=2),
    ]
]
runs = map(perform, [*tasks, checked(tasks[0])])
print(json.dumps([gkdv.__file__, [[r.attrs[k] for k in ("checksum", "status")] for r in runs]]))
"""


@pytest.mark.slow
def test_no_text_that_passes_for_a_message_changes_a_number(package):
    """Garbles every such text, so that it also guards code that is yet to be written."""

    def solve():
        output = subprocess.check_output([sys.executable, "-c", SOLVES], cwd=package.parent)
        file, results = json.loads(output)
        assert file == str(package / "__init__.py")
        return results

    before, texts = solve(), {}
    forget()
    for task in TASKS.values():
        reach = code.Reach(*names.roots_of(task))
        for words in reach.all_words():
            texts.setdefault(words.module.file, set()).update(words.messages)
    assert sum(map(len, texts.values())) > 20
    for file, messages in texts.items():
        places = {(each.lineno, each.col_offset, each.end_col_offset) for each in messages}

        class Garbler(ast.NodeTransformer):
            def visit(self, node, places=places):
                at = [getattr(node, key, 0) for key in ("lineno", "col_offset", "end_col_offset")]
                if isinstance(node, ast.expr) and tuple(at) in places:
                    return ast.Constant("other words")
                return self.generic_visit(node)

        file.write_text(ast.unparse(Garbler().visit(ast.parse(file.read_bytes()))))
    assert solve() == before


def test_every_version_of_python_finds_the_same_fingerprint():
    if not (pythons := other_pythons()):
        pytest.skip("no other version of Python is installed")
    roots = [names.roots_of(TASKS[key]) for key in ("checked", "accuracy")]
    script = (
        f"import sys; sys.path.insert(0, {str(PACKAGE.parent)!r})\n"
        "from gkdv.runs.identity.code import fingerprint\n"
        f"print(*(fingerprint(*each).digest for each in {roots!r}))"
    )
    for python in pythons:
        found = subprocess.check_output([python, "-I", "-B", "-c", script], text=True).split()
        assert found == [BEFORE["checked"], BEFORE["accuracy"]]


def test_a_neighbour_that_is_edited_in_a_session_is_run_as_it_is_named(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from its_factor import FACTOR\nclass Mine:\n def __init__(self, equation, tau): ...\n"
        " def step(self, u): return FACTOR * u"
    )
    runs = []
    for factor in (1, 0):
        (tmp_path / "its_factor.py").write_text(f"FACTOR = {factor}")
        runs.append(perform(parse_request(**FIXED, scheme=f"{tmp_path}/mine.py:Mine")))
    assert runs[0].attrs["name"] != runs[1].attrs["name"]
    assert [abs(run["u"][-1]).max() for run in runs] == pytest.approx([1, 0])


def test_only_a_run_that_other_code_has_stored_is_laid_to_the_code(tmp_path):
    other_u0, stored = parse_request(**FIXED | {"u0": "cos(x)"}), TASKS["strang"]
    old = tmp_path / "runs" / f"{CN.label}_0123456789ab.nc"
    store.write(tmp_path / "runs" / f"{stored.name}.nc", perform(stored))
    shutil.copy(ROOT / "tests/data/run_format_1.nc", old)
    old.with_name(f"{CN.label}_000000000000.nc").write_text("damaged")
    assert stored_by_other_code(tmp_path, [CN, other_u0, stored, TASKS["checked"]]) == {CN: old}
