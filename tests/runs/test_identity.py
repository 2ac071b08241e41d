"""A run's name follows the code that computes its numbers, and nothing else.

Each case adds code of its own to a copy of the package, and sees which runs get another name.
"""

import ast
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import AVF, ROOT
from support.pythons import other_pythons

from gkdv.inputs.fingerprint import PACKAGE
from gkdv.inputs.user_code.code_files import imported_files
from gkdv.numerics.schemes import builtin_schemes
from gkdv.pipeline.outputs.other_code import stored_by_other_code
from gkdv.runs.estimation.checked import checked
from gkdv.runs.estimation.guarded import guarded
from gkdv.runs.execution.computation import start
from gkdv.runs.execution.running import perform
from gkdv.runs.execution.search import Search
from gkdv.runs.files import store
from gkdv.runs.identity import code, names
from gkdv.runs.identity.messages import messages_in
from gkdv.runs.specs.request import parse_request


def roots_of(task):
    return names.roots_of(task.canonical(), task.given_scheme)


def files_of(task):
    return names.code_of(task.canonical(), task.given_scheme).files


PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.5, "t_end": 0.1}
FIXED = PROBLEM | {"n": 32, "tau": 0.01}
CN = parse_request(**FIXED)
TASKS = {
    "cn": CN,
    "strang": parse_request(**FIXED, scheme="strang"),
    "own": parse_request(**FIXED, scheme=AVF),
    "checked": checked(CN),
    "guarded": guarded(CN, 1),
    "search": Search.starting_with(CN),
    "accuracy": parse_request(**PROBLEM),
}
ALL = set(TASKS)
ROOTS = {key: roots_of(task) for key, task in TASKS.items()}
OF_SCHEMES = {s: roots_of(parse_request(**FIXED, scheme=s)) for s in builtin_schemes()}
# What hashed files may import that is not hashed itself.
NOT_NUMERIC = (
    *("inputs/boundary_warnings.py", "inputs/noise_warnings.py"),
    # These read and check inputs, whose values are in the spec.
    *("inputs/expressions/", "inputs/samples/", "inputs/user_code/", "inputs/__init__.py"),
    *("inputs/problem.py", "inputs/values.py", "inputs/limits.py"),
    # These name and store a result.
    *("runs/identity/", "runs/files/store.py"),
    *code.EXCEPTED,
)


def forget():
    for cached in (code.fingerprint, code._listed_imports, code._meaning):
        cached.cache_clear()


class Copy:
    """A copy of the package, which the fingerprints read in place of the real one."""

    def __init__(self, folder):
        self.folder = shutil.copytree(PACKAGE, folder, ignore=shutil.ignore_patterns("__py*"))

    def digests(self, file, addition, roots=ROOTS):
        (self.folder / file).write_text(f"{(PACKAGE / file).read_text()}\n{addition}\n")
        forget()
        found = {key: code.fingerprint(each).digest for key, each in roots.items()}
        shutil.copy(PACKAGE / file, self.folder / file)
        return found

    def renamed(self, file, before="", after="ADDED = 1", roots=ROOTS):
        first, second = (self.digests(file, each, roots) for each in (before, after))
        return {key for key in roots if first[key] != second[key]}


@pytest.fixture
def copy(tmp_path, monkeypatch):
    made = Copy(tmp_path / "gkdv")
    monkeypatch.setattr(code, "PACKAGE", made.folder)
    monkeypatch.setattr(code, "imported_files", lambda file: imported_files(file, made.folder))
    yield made
    forget()


def test_an_edit_renames_the_runs_that_use_the_file(copy):
    estimated = {"checked", "guarded"}
    for file, expected in {
        "numerics/schemes/cn.py": {"cn", "search", *estimated},
        "numerics/schemes/etdrk5.py": {"accuracy", *estimated},
        "numerics/spectral/space.py": ALL,
        "inputs/profile.py": ALL,
        "runs/execution/search.py": {"search"},
        "runs/estimation/estimate.py": estimated,
        "inputs/limits.py": {"accuracy"},
        "runs/execution/advice.py": set(),
        "inputs/expressions/parser.py": set(),
        "drawing/run_plots.py": set(),
        "version.py": set(),
    }.items():
        assert copy.renamed(file) == expected, file


def test_an_edit_to_one_scheme_renames_only_the_runs_of_those_built_on_it(copy):
    roots = OF_SCHEMES
    assert copy.renamed("numerics/schemes/strang.py", roots=roots) == {"strang"}
    assert copy.renamed("numerics/schemes/etdrk4.py", roots=roots) == {"etdrk4", "etdrk4-relaxed"}


def test_a_file_that_is_newly_imported_is_hashed(copy):
    importing, found = "def f():\n    from gkdv.numerics.added import A", []
    for value in (1, 2):
        (copy.folder / "numerics/added.py").write_text(f"A = {value}")
        found.append(copy.digests("numerics/schemes/cn.py", importing)["cn"])
    assert found[0] != found[1]


def is_renamed_by(copy, source, first="too rough", second="not smooth enough"):
    texts = (source.replace("TEXT", each) for each in (first, second))
    return bool(copy.renamed("numerics/schemes/cn.py", *texts, roots={"cn": ROOTS["cn"]}))


def test_rewording_renames_nothing(copy):
    for source in [
        "# TEXT",
        "def f():\n 'TEXT'",
        "def f(n):\n if n: raise ValueError(f'{n} is TEXT' + (', TEXT' if n else ''))",
        "def f(): warnings.warn('TEXT')",
        "class C:\n def f(self): log.info('%s is TEXT', self)",
        "def tail_warnings(n): return [f'{n} is TEXT'] if n else []",
    ]:
        assert not is_renamed_by(copy, source), source


def test_text_that_can_select_a_branch_counts(copy):
    for source in [
        "KIND = 'TEXT'",
        "def f(): return 'TEXT'",
        "def f(a): return g(a, kind=f'{a} TEXT')",
        "def f(a):\n if a == 'TEXT': raise ValueError('it failed')",
        "def f(a): raise (A if a.startswith('TEXT') else B)",
        "def tail_warnings(a): return [CAUSES['TEXT']]",
        "def status(a):\n match a:\n  case 'TEXT': return 1",
    ]:
        assert is_renamed_by(copy, source), source
    for source in ["def f(): raise Stop(TEXT)", "def status(): return 'TEXT'"]:
        assert is_renamed_by(copy, source, "completed", "diverged"), source


def test_the_warnings_and_reasons_of_real_runs_are_messages():
    tasks = [
        parse_request(**FIXED | {"u0": "x"}),
        parse_request(**FIXED | {"u0": "1e4*sin(x)"}),
        parse_request(**FIXED | {"u0": "3*sin(x)", "n": 8, "t_end": 1}),
        parse_request(**PROBLEM | {"accuracy": 1e-17, "t_end": 1e-3}),
    ]
    for task in tasks:
        attrs = perform(task).attrs
        told = attrs["warnings"] + attrs.get("reason", "")
        assert told
        for file in files_of(task):
            tree = ast.parse(file.read_bytes())
            left_out = {each for text in messages_in(tree, file.stem) for each in ast.walk(text)}
            for node in set(ast.walk(tree)) - left_out:
                if isinstance(text := getattr(node, "value", None), str) and text.count(" ") > 2:
                    assert text not in told, file


def test_all_that_a_hashed_file_imports_is_hashed_or_known_to_change_no_number():
    hashed = {file for roots in ROOTS.values() for file in code.fingerprint(roots).files}
    others = {code.place_of(each) for file in hashed for each in {*imported_files(file)} - hashed}
    assert {place for place in others if not place.startswith(NOT_NUMERIC)} == set()
    assert all((PACKAGE / place).exists() for place in (*code.LISTED, *NOT_NUMERIC))


@pytest.mark.parametrize("kind", TASKS)
def test_every_file_whose_code_a_run_calls_is_hashed(kind):
    task, called = TASKS[kind], set()
    sys.setprofile(lambda frame, *_: called.add((frame.f_code.co_filename, frame.f_code.co_name)))
    try:
        start(task).run(lambda _: None)
    finally:
        sys.setprofile(None)
    # Looking a scheme up by its name imports the others, but calls none of their functions.
    files = {Path(file) for file, name in called if name.isidentifier() and name.islower()}
    ours = {file for file in files if file.is_relative_to(PACKAGE)}
    assert len(ours) > 10
    unhashed = map(code.place_of, ours - set(files_of(task)))
    dispatching = ("runs/kinds.py", "runs/execution/computation.py", "numerics/schemes/__init__.py")
    passed_over = (*NOT_NUMERIC, *dispatching)
    assert {place for place in unhashed if not place.startswith(passed_over)} == set()


def test_a_users_scheme_counts_with_its_text_and_with_what_it_takes_from_ours(tmp_path):
    def task(body):
        (tmp_path / "mine.py").write_text(
            "from gkdv.numerics.schemes import strang\n"
            f"class Mine:\n def __init__(self, equation, tau): ...\n def step(self, u): {body}"
        )
        return parse_request(**FIXED, scheme=f"{tmp_path}/mine.py:Mine")

    def name(body):
        return task(body).name

    first = name("return f('u plus 1')")
    assert name("return f( 'u plus 1' )  # Why.") == first != name("return f('u plus 2')")
    assert PACKAGE / "numerics/schemes/strang.py" in files_of(task("..."))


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
def test_no_text_that_passes_for_a_message_changes_a_number(copy):
    """Garbles every such text, so that it also guards code that is yet to be written."""

    def solve():
        output = subprocess.check_output([sys.executable, "-c", SOLVES], cwd=copy.folder.parent)
        file, results = json.loads(output)
        assert file == str(copy.folder / "__init__.py")
        return results

    before, garbled = solve(), 0
    forget()
    for file in {file for roots in ROOTS.values() for file in code.fingerprint(roots).files}:
        tree = ast.parse(file.read_bytes())
        for text in list(messages_in(tree, file.stem)):
            text.value, text.values = "other words", [ast.Constant("other words")]
            garbled += 1
        file.write_text(ast.unparse(tree))
    assert garbled > 20
    assert solve() == before


def test_every_version_of_python_finds_the_same_fingerprint():
    if not (pythons := other_pythons()):
        pytest.skip("no other version of Python is installed")
    roots = [ROOTS[key] for key in ("checked", "accuracy")]
    script = (
        f"import sys; sys.path.insert(0, {str(PACKAGE.parent)!r})\n"
        "from gkdv.runs.identity.code import fingerprint\n"
        f"print(*(fingerprint(each).digest for each in {roots!r}))"
    )
    for python in pythons:
        found = subprocess.check_output([python, "-I", "-B", "-c", script], text=True).split()
        assert found == [code.fingerprint(each).digest for each in roots]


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
