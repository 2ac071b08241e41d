"""Each layer imports only those before it, and no imports go round in a circle.

Those inside functions and for type checking count too.
"""

import re
import shutil
from graphlib import CycleError, TopologicalSorter

import pytest
from support import ROOT

from gkdv.inputs.fingerprint import PACKAGE
from gkdv.inputs.user_code.code_files import imported_files

LAYERS = [
    {"version", "installation"},
    {"numerics"},
    {"inputs"},
    {"runs"},
    {"drawing"},
    {"studies"},
    {"pipeline", "api", "cli", "__init__"},
]
RANKS = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}


def part_of(file, package):
    return file.relative_to(package).parts[0].removesuffix(".py")


def upward_imports(package):
    return {
        f"{file.relative_to(package)} imports {other.relative_to(package)}"
        for file in package.rglob("*.py")
        for other in imported_files(file, package)
        if RANKS[part_of(other, package)] > RANKS[part_of(file, package)]
    }


def test_every_part_has_a_layer():
    assert {part_of(file, PACKAGE) for file in PACKAGE.rglob("*.py")} == set(RANKS)


def test_no_layer_imports_a_later_one():
    assert upward_imports(PACKAGE) == set()


def test_each_way_to_import_is_seen(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "gkdv", ignore=shutil.ignore_patterns("__py*"))
    (package / "drawing/wrong.py").write_text(
        "import gkdv\nfrom .. import cli\ndef f():\n    from gkdv.studies import paper\n"
    )
    found = {line.split()[-1] for line in upward_imports(package) - upward_imports(PACKAGE)}
    assert found == {f"{each}__init__.py" for each in ("", "cli/", "studies/", "studies/paper/")}


def circle_in(folder, package=PACKAGE, part=lambda file: file):
    """Returns one circle of imports among the parts that the folder's files belong to, or None."""
    imports = {}
    for file in folder.rglob("*.py"):
        others = (other for other in imported_files(file, package) if other.is_relative_to(folder))
        imports.setdefault(part(file), set()).update(set(map(part, others)) - {part(file)})
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_files_import_each_other_in_a_circle():
    assert circle_in(PACKAGE) is None


@pytest.mark.parametrize("name", ["runs", "numerics/adaptive"])
def test_the_folders_of_a_part_import_each_other_in_no_circle(name):
    folder = PACKAGE / name
    assert circle_in(folder, part=lambda file: file.relative_to(folder).parts[0]) is None


@pytest.mark.parametrize(
    "closing",
    [
        "import gkdv.a",
        "def f():\n    from . import a",
        "if TYPE_CHECKING:\n    from gkdv.a import A",
    ],
)
def test_each_way_to_close_a_circle_is_seen(tmp_path, closing):
    (package := tmp_path / "gkdv").mkdir()
    for name, text in {"a": "import gkdv.b", "b": "from gkdv.c import C", "c": ""}.items():
        (package / f"{name}.py").write_text(text)
    assert circle_in(package, package) is None
    (package / "c.py").write_text(closing)
    assert {file.stem for file in circle_in(package, package)} == {"a", "b", "c"}


def test_the_map_in_the_manual_names_each_folder_and_no_other():
    text = (ROOT / "docs/architecture.md").read_text().partition("## What holds")[0]
    cells = re.findall(r"(?m)^\| (.*?) \|", text)
    named = {name for cell in cells for name in re.findall(r"`(.+?)`", cell)}
    markers = [*PACKAGE.glob("*/__init__.py"), *PACKAGE.glob("*/*/__init__.py")]
    assert named == {str(marker.parent.relative_to(PACKAGE)) for marker in markers}
