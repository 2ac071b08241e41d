"""The class that runs is the one that the user names, and its runs follow the files it loads."""

import os
import sys

import numpy as np
import pytest

from gkdv.inputs.user_code.loading import UserCode
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.runs import job
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.request import parse_request
from gkdv.studies.sweep.own_measures import OwnMeasure

ONE_STEP = {"u0": "cos(x)", "k": 2, "eps": 1, "n": 8, "tau": 0.1, "t_end": 0.1}
SCALING = "class {}:\n def __init__(self, equation, tau): ...\n def step(self, u):\n  {}\n"
LIB = "import sys, pathlib\nsys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib'))\n"
BY_PATH = """import importlib.util, pathlib
def load(name):
    spec = importlib.util.spec_from_file_location("any", pathlib.Path(__file__).parent / name)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module
"""


def write(folder, files):
    """All get one date, at which cached bytecode would miss an edit of the same size."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))


def task_of(folder, name="Mine"):
    return parse_request(**ONE_STEP, scheme=f"{folder}/mine.py:{name}")


def factor(task):
    """Returns what the step multiplies u by, once a job has rebuilt the task."""
    setup = job.describe_setup([task], [], 60)
    rebuilt = job.rebuild(task.name, task.canonical(), job.describe_source(task), setup)
    return round(perform(rebuilt)["u"][-1].max(), 9)


BOUND = {
    "an alias and a subclass": "from base import Mine as A\n"
    "class Mine(A):\n def step(self, u): return 3 * u\nB = Mine",
    "a factory": "def make(c):\n class Made:\n  def __init__(self, equation, tau): ...\n"
    "  def step(self, u): return c * u\n return Made\nA, B = make(2), make(3)",
    "a name used twice": SCALING.format("S", "return 2 * u")
    + "A = S\n"
    + SCALING.format("S", "return 3 * u")
    + "B = S",
    "classes made by type": "from base import Mine\n"
    "A, B = (type('T', (Mine,), {'step': lambda s, u, c=c: c * u}) for c in (2, 3))",
}


@pytest.mark.parametrize("kind", BOUND)
def test_the_class_that_runs_is_the_one_bound_to_the_name(tmp_path, kind):
    write(tmp_path, {"mine.py": BOUND[kind], "base.py": SCALING.format("Mine", "return 2 * u")})
    first, second = task_of(tmp_path, "A"), task_of(tmp_path, "B")
    assert (factor(first), factor(second)) == (2, 3)
    assert first.scheme.name != second.scheme.name and first.code != second.code


def test_an_alias_names_the_same_run(tmp_path):
    write(tmp_path, {"mine.py": SCALING.format("Mine", "return u") + "Short = Mine"})
    assert task_of(tmp_path, "Short").name == task_of(tmp_path).name


def test_the_step_of_a_subclass_of_one_of_ours_is_the_one_that_runs():
    class Halved(read_scheme("etdrk4").implementation):
        name = "halved"

        def step(self, u_hat):
            return super().step(u_hat) / 2

    whole, half = (perform(parse_request(**ONE_STEP, scheme=s)) for s in ("etdrk4", Halved))
    np.testing.assert_allclose(half["u"][-1], whole["u"][-1] / 2, atol=1e-15)


# Each has the file that holds C, the top of the user's file, and what its function does.
LOADED = {
    "import": ("w.py", "import w", "c = w.C"),
    "import in a function": ("w.py", "", "import w; c = w.C"),
    "a folder as a package": ("lib/w.py", "", "from lib.w import C as c"),
    "importlib": ("w1.py", "import importlib\nw = importlib.import_module('w' + '1')", "c = w.C"),
    "importlib in a function": ("w.py", "import importlib", "c = importlib.import_module('w').C"),
    "a name filled in": ("w1.py", "import importlib", "c = importlib.import_module(f'w{1}').C"),
    "sys.path": ("lib/w.py", f"{LIB}import w", "c = w.C"),
    "sys.path, then in a function": ("lib/w.py", LIB, "import w; c = w.C"),
    "sys.path in a function": ("lib/w.py", "", LIB.replace("\n", "; ") + "import w; c = w.C"),
    "a path": ("../other/w.py", f"{BY_PATH}w = load('../other/' + 'w.py')", "c = w.C"),
    "a path in a function": ("lib/w.py", BY_PATH, "c = load('lib/w.py').C"),
    "runpy": ("w.py", "import runpy\nw = runpy.run_path(__file__[:-7] + 'w.py')", "c = w['C']"),
    "exec": ("w.py", "exec(open(__file__[:-7] + chr(119) + '.py').read())", "c = C"),
    "data": (
        "w.txt",
        "import numpy\nC = numpy.loadtxt(__file__[:-7] + 'w.txt', usecols=2)",
        "c = float(C)",
    ),
}


@pytest.mark.parametrize("kind", LOADED)
def test_an_edit_to_a_loaded_file_is_run_under_another_name(tmp_path, kind):
    (file, top, body), folder, found = LOADED[kind], tmp_path / "study", []
    source = f"{top}\n" + SCALING.format("Mine", f"{body}; return c * u")
    source += f"def mine(run):\n {body}; return c"
    before = sys.path[:], {"w", "w1", "lib"} & set(sys.modules)
    for value, unused in ((2, 0), (2, 1), (3, 1)):
        write(folder, {"mine.py": source, file: f"C = {value}", "plots.py": f"A = {unused}"})
        task, measure = task_of(folder), OwnMeasure(folder / "mine.py", "mine")
        assert factor(task) == measure._call(perform(task)) == value
        assert task.scheme.code.unfollowed == measure.code.unfollowed == []
        found.append((task.name, measure.code.digest))
    assert found[0] == found[1] and not set(found[1]) & set(found[2])
    assert before == (sys.path, {"w", "w1", "lib"} & set(sys.modules))
    assert not list(tmp_path.rglob("__pycache__"))


def test_modules_that_swap_their_contents_rename_the_run(tmp_path):
    source = "import a, b\n" + SCALING.format("Mine", "return a.C / b.C * u")
    found = []
    for a, b in ((1, 2), (2, 1)):
        write(tmp_path, {"mine.py": source, "a.py": f"C = {a}", "b.py": f"C = {b}"})
        found.append((task := task_of(tmp_path)).name)
        assert factor(task) == a / b
    assert found[0] != found[1]


def test_each_scheme_has_its_own_neighbours_and_a_moved_folder_the_same_name(tmp_path):
    source = SCALING.format("Mine", "import helpers; return helpers.C * u")
    for folder, value in (("a", 2), ("b", 3), ("deep/c", 2)):
        write(tmp_path / folder, {"mine.py": source, "helpers.py": f"C = {value}"})
    a, b, c = (task_of(tmp_path / folder) for folder in ("a", "b", "deep/c"))
    assert [perform(task)["u"][-1].max() for task in (a, b, a)] == pytest.approx([2, 3, 2])
    assert a.name == c.name != b.name


def test_a_module_that_is_edited_before_a_step_imports_it_stops_the_run(tmp_path):
    write(tmp_path, {"mine.py": SCALING.format("Mine", "import w; return u"), "w.py": "C = 2"})
    task = task_of(tmp_path)
    write(tmp_path, {"w.py": "C = 3"})
    with pytest.raises(OSError, match=r"w\.py was changed after the run started"):
        perform(task)


def test_a_library_and_a_file_that_the_code_writes_are_not_followed(tmp_path):
    source = "import colorsys, scipy.linalg\nlog = __file__ + '.log'\n"
    source += "with open(log, 'a') as f: f.write('loaded')\nwith open(log) as f: f.read()"
    write(tmp_path, {"mine.py": source})
    assert UserCode.load(tmp_path / "mine.py")[0].files == [tmp_path / "mine.py"]


RELEASED_IMPORTS = """
from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.spectral.products import project, project_base, project_increment, weighted_norm
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import PAST, AdamsStep
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.phi import Phis, phis, phis_of_parts
from gkdv.numerics.stepping.relaxation_line import RelaxationLine
from gkdv.numerics.stepping.status import COMPLETED, Diverged
from gkdv.numerics.stepping.workspace import Workspace
"""


def test_a_copy_of_a_released_scheme_finds_all_that_it_imports(tmp_path):
    write(tmp_path, {"mine.py": RELEASED_IMPORTS + SCALING.format("Mine", "return 2 * u")})
    assert factor(task_of(tmp_path)) == 2
