"""A fingerprint follows what code means, in our files and the user's, and in no library's."""

import subprocess

import pytest
from support import ROOT
from support.pythons import other_pythons

from gkdv.inputs.fingerprint import PACKAGE, meaning
from gkdv.inputs.user_code.loading import UserCode
from gkdv.inputs.user_code.scheme_choice import read_scheme

SCHEME = "class Mine:\n    def __init__(self, equation, tau): ...\n    def step(self, u_hat): ...\n"
# What Python's own parsers and printers treat differently from one version to the next.
AWKWARD = r'''
def f(a, /, *b, c=1e-5, **d):
    """Text."""
    for i, j in b:
        yield f"{a!r:>{c}} {d['k']:{i}.{j}f}" "more" f"{a=}" f"" f"{{{a:}}}\N{DEGREE SIGN}{a:.3g}"
    return lambda: (u"\U0001fae8", b"\xff", 1j, ..., None, {**d, 1: 2}, a[*b])
class C: ...
'''
# Loads the one module by its path, so that any Python can run it without our dependencies.
MEANINGS = """
import pathlib, runpy, sys
meaning = runpy.run_path(sys.argv[1])["meaning"]
print(*(meaning(pathlib.Path(file).read_bytes()) for file in sys.argv[2:]))
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def install(folder, distribution, files):
    write(folder, files)
    record = "".join(f"{name},sha256=,0\n" for name in files)
    write(folder, {f"{distribution}-1.dist-info/RECORD": record})


def followed(folder, scheme):
    return {str(file.relative_to(folder)) for file in UserCode(folder / scheme).files}


def test_layout_and_prose_have_no_meaning():
    assert meaning(b'def f(a):\n    """Text."""\n    return (a +\n  1.0)  # Why.') == meaning(
        b"def f(a): return a + 1."
    )


def test_small_edits_have_meaning():
    sources = [
        *("x = 0", "x = 0.0", "x = False", "x = None", "x = ''", "x = b''", "x = '0'", "x = []"),
        *("x = a - b", "x = b - a", "x = a - (b - c)", "x = a - b - c", "x = a[b:]", "x = a[:b]"),
        *("x = [[a], b]", "x = [[a, b]]", "x = f'{a}'", "x = f'{a!r}'", "x = f'{a:3}'", "x = ("),
        *("if a:\n b\n c", "if a:\n b\nc", "if a:\n b\nelse:\n c", "x = {**a}", "x = {None: a}"),
        *("x = " + "+".join("a" * count) for count in (900, 901)),
    ]
    assert len({meaning(source.encode()) for source in sources}) == len(sources)


def test_every_version_of_python_finds_the_same_meaning(tmp_path):
    if not (pythons := other_pythons()):
        pytest.skip("no other version of Python is installed")
    write(tmp_path, {"awkward.py": AWKWARD})
    files = [tmp_path / "awkward.py", *sorted((ROOT / "src").rglob("*.py"))]
    for python in pythons:
        command = [python, "-I", "-c", MEANINGS, PACKAGE / "inputs/fingerprint.py", *files]
        found = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()
        assert dict(zip(files, found, strict=True)) == {f: meaning(f.read_bytes()) for f in files}


def test_a_script_is_followed_into_its_folder_but_not_into_libraries_there(tmp_path):
    own = {
        "mine.py": "import numpy, vendored, tools.weights\ndef f():\n    import lazy",
        "tools/__init__.py": "",
        "tools/weights.py": "from . import nodes",
        "tools/nodes.py": "import mine",
        "lazy.py": "print 'never imported'",
    }
    write(tmp_path, own | {"unused.py": "", "tools/unused.py": ""})
    install(tmp_path / ".venv/lib/python3.11/site-packages", "numpy", {"numpy/__init__.py": ""})
    install(tmp_path, "vendored", {"vendored.py": ""})  # As by pip install --target.
    assert followed(tmp_path, "mine.py") == set(own)


@pytest.mark.parametrize("place", ["checkout", "site-packages", "recorded/site-packages"])
def test_a_package_is_followed_alike_in_a_checkout_and_installed(tmp_path, place):
    folder = tmp_path / place
    own = {
        "lab/__init__.py": "from . import schemes",
        "lab/schemes/__init__.py": "",
        "lab/schemes/mine.py": "import numpy\nfrom lab.weights import w\nfrom ..nodes import x",
        "lab/weights.py": "from numpy import linalg",
        "lab/nodes.py": "",
    }
    library = {"numpy/__init__.py": "", "numpy/linalg.py": ""}
    if place.startswith("recorded"):
        install(folder, "lab", own)
        install(folder, "numpy", library)
    else:
        write(folder, own | (library if place == "site-packages" else {}))
    assert followed(folder, "lab/schemes/mine.py") == set(own)


def test_installed_modules_are_followed_within_their_distribution(tmp_path):
    folder, own = tmp_path / "site-packages", {"mine.py": "import six, weights", "weights.py": ""}
    install(folder, "lab", own)
    install(folder, "six", {"six.py": ""})
    assert followed(folder, "mine.py") == set(own)


def test_editing_a_neighbour_changes_the_schemes_code(tmp_path):
    codes = []
    for text in ("w = 1", "w = 1  # A weight.", "w = 2"):
        write(tmp_path, {"mine.py": f"import its_weights\n{SCHEME}", "its_weights.py": text})
        codes.append(read_scheme(f"{tmp_path}/mine.py:Mine").users_code)
    assert codes[0] == codes[1] != codes[2]
