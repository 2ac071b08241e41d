"""Finds the user's other files that a scheme's or a measure's file may load, from its source."""

import ast
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from gkdv.inputs.fingerprint import PACKAGE, syntax_tree
from gkdv.inputs.user_code.code_files import imported_names, located

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = Path(os.__file__).parent
# Code that uses one of these may load whatever file its strings name.
_LOADERS = {
    *("import_module", "__import__", "spec_from_file_location", "SourceFileLoader"),
    *("run_path", "run_module", "exec"),
}
_PATH_LIKE = re.compile(r"[\w./*-]{1,200}")


def normalized(path: str | Path) -> Path:
    """Returns the absolute path, without following links, as Python names a module's file."""
    return Path(os.path.abspath(path))  # noqa: PTH100


class Neighbours:
    """Tells the files of one user from those of gkdv, Python and installed libraries."""

    def __init__(self, file: Path) -> None:
        self.file, self._top = file, _top_package(file)
        listed = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        self.folders = {file.parent, self._top.parent, *map(normalized, listed)}
        self._records = cache(_records)
        self._distribution = self._distribution_of(file)

    def is_own(self, file: Path) -> bool:
        if file.is_relative_to(PACKAGE):
            return False
        if not _is_installed(file):
            return self._distribution_of(file) in (None, self._distribution)
        if self._distribution:
            return self._distribution_of(file) == self._distribution
        # Where nothing records who installed what, only the package itself is certain.
        return file.is_relative_to(self._top)

    def reached_from(self, files: Iterable[Path]) -> set[Path]:
        """Returns these files, and the user's that they import or name, in functions too."""
        found, known = set(files), 0
        while known < len(found):
            known = len(found)
            sources = {file: file.read_bytes() for file in found if file.suffix == ".py"}
            found |= set(filter(self.is_own, map(normalized, self._named_in(sources))))
        return found

    def _named_in(self, sources: dict[Path, bytes]) -> Iterator[Path]:
        words = {word for source in sources.values() for word in _words(source)}
        texts = {text for source in sources.values() for text in _texts(source)}
        loads_by_name, folders = bool(words & _LOADERS), set(self.folders)
        if loads_by_name or {"sys", "path"} <= words:
            named = (file.parent / text for file in sources for text in texts)
            folders |= set(filter(os.path.isdir, named))
        for folder in folders:
            for file, source in sources.items():
                names = {each for name in imported_names(source) for each in _with_parents(name)}
                yield from located(names, file, folder, (".py", *EXTENSION_SUFFIXES))
            for text in texts if loads_by_name else ():
                yield from _matching(text, folder)

    def _distribution_of(self, file: Path) -> Path | None:
        holders = (folder for folder in self.folders if file.is_relative_to(folder))
        return next(filter(None, (self._records(each).get(str(file)) for each in holders)), None)


def _is_installed(file: Path) -> bool:
    return file.is_relative_to(_STANDARD_LIBRARY) or not _LIBRARY_FOLDERS.isdisjoint(file.parts)


@cache
def _words(source: bytes) -> set[str]:
    """Returns the names and attributes that the source uses or imports."""
    nodes = list(ast.walk(syntax_tree(source)))
    return {getattr(node, field, "") for node in nodes for field in ("id", "attr", "name")}


@cache
def _texts(source: bytes) -> set[str]:
    """Returns the strings that could name a file, with * for what an f-string fills in."""
    found = set()
    for node in ast.walk(syntax_tree(source)):
        if isinstance(node, ast.JoinedStr):
            parts = (each.value if isinstance(each, ast.Constant) else "*" for each in node.values)
            found.add(re.sub(r"\*+", "*", "".join(map(str, parts))).removeprefix("*/"))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found |= {node.value, node.value.lstrip("/")}
    return {text for text in found if _PATH_LIKE.fullmatch(text) and "**" not in text}


def _matching(text: str, folder: Path) -> Iterator[Path]:
    """Yields the Python files for which the text is a path, or the name of a module."""
    stem = text.removesuffix(".py")
    if not re.search(r"\w", stem):
        return
    if text.startswith("/"):
        yield from filter(os.path.isfile, [Path(f"{stem}.py")])
        return
    modules = (each.strip(".").replace(".", "/") for each in _with_parents(stem))
    for name in [stem] if "/" in text or stem != text else filter(None, modules):
        yield from folder.glob(f"{name}.py")
        yield from folder.glob(f"{name}/__init__.py")


def _with_parents(name: str) -> list[str]:
    """Importing a.b also runs a, and binds it."""
    return [name, *(name[:end] for end in range(1, len(name)) if name[end] == "." != name[end - 1])]


def _top_package(file: Path) -> Path:
    """Returns the outermost package that holds the file, or else the file."""
    for path in (file, *file.parents):
        if path.parent.name in _LIBRARY_FOLDERS:  # An installed one may have no __init__.py.
            return path
    top = file
    while top != top.parent and (top.parent / "__init__.py").is_file():
        top = top.parent
    return top


def _records(folder: Path) -> dict[str, Path]:
    """Returns for each file that was installed in the folder the record of its distribution."""
    return {
        f"{folder}/{line.partition(',')[0]}": record
        for record in folder.glob("*.dist-info/RECORD")
        for line in record.read_text("utf-8", "replace").splitlines()
    }
