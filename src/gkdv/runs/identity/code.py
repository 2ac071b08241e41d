"""Fingerprints the files of gkdv that compute a run's numbers.

They are the listed files that the run's own modules import, directly or not. Comments, docstrings,
layout and messages do not count, and everything else does.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gkdv.inputs.fingerprint import PACKAGE, digest, syntax_tree, tree_digest
from gkdv.inputs.user_code.code_files import closure, imported_files
from gkdv.runs.identity.messages import messages_in

# The code that reads and checks an input is not listed, since the run's spec holds what it read.
LISTED = (
    *("numerics/", "runs/specs/", "runs/execution/", "runs/estimation/"),
    *("inputs/profile.py", "runs/files/layout.py"),
)
# These lie in a listed folder, but only guess costs. A kind whose numbers rest on one names it.
EXCEPTED = ("runs/specs/cost.py", "runs/specs/accuracy_cost.py")


class Code(NamedTuple):
    digest: str
    files: list[Path]


@cache
def fingerprint(roots: frozenset[str]) -> Code:
    """Hashes these files and the listed ones that they import. All are named from gkdv's folder."""
    files = closure((PACKAGE / root for root in roots), _listed_imports)
    return Code(digest({place_of(file): _meaning(file) for file in files}), files)


def place_of(file: Path) -> str:
    return file.as_posix().removeprefix(f"{PACKAGE.as_posix()}/")


def is_listed(file: Path) -> bool:
    return place_of(file).startswith(LISTED) and place_of(file) not in EXCEPTED


@cache
def _listed_imports(file: Path) -> Iterable[Path]:
    return list(filter(is_listed, imported_files(file)))


@cache
def _meaning(file: Path) -> str:
    """Hashes the file as it was when first read, since the process runs that version."""
    tree = syntax_tree(file.read_bytes())
    return tree_digest(tree, blank=set(messages_in(tree, file.stem)))
