"""Fingerprints the code of gkdv that a computation can reach.

From a few roots it follows every name to its definition. Of a class it takes the members whose
names the reached code uses as attributes. So moving or renaming a function changes nothing, and
neither does code that no run calls. Any edit to what is reached does, unless `words` leaves it out.
"""

import ast
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gkdv.inputs.fingerprint import digest
from gkdv.runs.identity.modules import WHOLE, Definition, Module, is_docstring, module_named
from gkdv.runs.identity.words import Dispensable, Reference, Words

# These name, describe and store a result, or find a scheme by its name. Nothing in them is hashed.
NOT_NUMERIC = (
    *("gkdv.runs.identity", "gkdv.runs.files.store"),
    *("gkdv.inputs.user_code", "gkdv.inputs.values"),
)
# These members of a task guess its cost, for planning. They share names with counters of numerics.
GUESSES = ("seconds", "file_bytes", "memory_bytes", "expected_n")
# A base class from elsewhere may call any method, as ast.NodeTransformer does. These call none.
_PASSIVE_BASES = ("ABC", "NamedTuple", "Protocol", "Generic")
_NUMERICS = "gkdv.numerics."


class Code(NamedTuple):
    digest: str
    files: list[Path]  # All that were read for it.


@cache
def fingerprint(roots: tuple[str, ...], called: tuple[str, ...], open_ended: bool = False) -> Code:
    """Hashes the definitions or modules with the dotted names `roots`, and all that they reach.

    `called` are the methods that are called from outside. If `open_ended`, as for a user's scheme,
    any method of a class in `numerics` may be.
    """
    reached = Reach(roots, called, open_ended)
    return Code(digest(reached.spelling()), sorted(module.file for module in reached.modules))


class Reach:
    """The definitions that can be reached from the roots, each with its statements."""

    def __init__(self, roots: Collection[str], called: Collection[str], open_ended: bool) -> None:
        self._roots, self._open_ended = roots, open_ended
        self._attributes = set(called)
        self.modules: set[Module] = set()
        self._resolved: dict[str, list[Definition | str]] = {}
        self.definitions: dict[Definition, list[str | Words]] = {}
        # A member that is taken in may use further attributes, so go round until none is new.
        known = -1
        while known < len(self._attributes):
            known = len(self._attributes)
            self._follow()

    def spelling(self) -> list[object]:
        """Returns all words, with each definition called by its place in the order of reaching."""
        places = {definition: place for place, definition in enumerate(self.definitions)}
        spelled_out = {text for words in self.all_words() for text in words.spelled_out}

        def spell(word: str | Reference | Dispensable) -> object:
            if isinstance(word, Reference):
                found = (each for target in word.targets for each in self._resolve(target))
                return [each if isinstance(each, str) else places[each] for each in found]
            if isinstance(word, Dispensable):
                return list(word) if word.text in spelled_out else word.stand_in
            return word

        return [
            [part if isinstance(part, str) else list(map(spell, part.words)) for part in parts]
            for parts in self.definitions.values()
        ]

    def all_words(self) -> Iterator[Words]:
        return (p for parts in self.definitions.values() for p in parts if isinstance(p, Words))

    def _follow(self) -> None:
        self.definitions = {}
        for root in self._roots:
            if not any(isinstance(each, Definition) for each in self._resolve(root)):
                raise LookupError(f"gkdv has no {root}, which is to be a part of a run's name")
            self._take(root)
        # Importing a module of numerics runs it, whether or not one of its names is used.
        for name in self._imported_with_effects():
            self._take(name)

    def _take(self, dotted: str) -> None:
        pending = [dotted]
        while pending:
            for found in self._resolve(pending.pop()):
                if isinstance(found, str) or found in self.definitions:
                    continue
                self.definitions[found] = parts = list(self._parts(found))
                for words in (part for part in parts if isinstance(part, Words)):
                    self._attributes |= words.attributes
                    pending += _targets(words)

    def _imported_with_effects(self) -> list[str]:
        seen: set[str] = set()
        pending = [definition.module for definition in self.definitions]
        while pending:
            if (name := pending.pop()) not in seen and (module := self._module(name)):
                seen.add(name)
                for target in (each for targets in module.imports.values() for each in targets):
                    if target.startswith(_NUMERICS):
                        pending += [target, target.rpartition(".")[0]]
        return sorted(name for name in seen if _known(name).has_effects)

    def _module(self, name: str) -> Module | None:
        if name.startswith(NOT_NUMERIC) or not (module := module_named(name)):
            return None
        self.modules.add(module)
        return module

    def _resolve(self, dotted: str) -> list[Definition | str]:
        """Returns the definitions that a dotted name leads to, and as text what is left of it."""
        if dotted not in self._resolved:
            self._resolved[dotted] = [dotted]  # In case imports go round in a circle.
            self._resolved[dotted] = self._look_up(dotted.removesuffix(f".{WHOLE}"))
        return self._resolved[dotted]

    def _look_up(self, dotted: str) -> list[Definition | str]:
        if dotted.startswith(NOT_NUMERIC):
            return [dotted.rpartition(".")[2]]
        parts = dotted.split(".")
        for end in range(len(parts), 1, -1):
            if not (module := self._module(".".join(parts[:end]))):
                continue
            name, *rest = parts[end:] or [WHOLE]
            found: list[Definition | str] = []
            if module.has_effects or name == WHOLE:
                found += [Definition(module.name, WHOLE), name, *rest]
            elif name in module.bindings:
                found += [Definition(module.name, name), *rest]
            for target in module.imports.get(name, ()):
                found += self._resolve(".".join([target, *rest]))
            return found or [dotted]
        return [dotted]

    def _parts(self, definition: Definition) -> Iterator[str | Words]:
        module, is_whole = _known(definition.module), definition.name == WHOLE
        for statement in module.statements if is_whole else [module.bindings[definition.name]]:
            if is_whole:
                yield getattr(statement, "name", "")
            if isinstance(statement, ast.ClassDef):
                yield from self._class_parts(module, statement, is_whole)
            else:
                yield _words(module, statement)
        for target in module.imports.get(WHOLE, ()):
            yield _reference_to(module, target)

    def _class_parts(
        self, module: Module, node: ast.ClassDef, is_whole: bool
    ) -> Iterator[str | Words]:
        yield _header(module, node)
        in_numerics = module.name.startswith(_NUMERICS)
        takes_all = is_whole or (self._open_ended and in_numerics) or _has_active_base(module, node)
        for member in node.body:
            name = _member_name(member)
            is_used = name in self._attributes and (in_numerics or name not in GUESSES)
            is_special = name is None or name.startswith("__")
            if (takes_all or is_used or is_special) and not is_docstring(member):
                yield from (name or "", _words(module, member, True))


def _known(name: str) -> Module:
    module = module_named(name)
    assert module is not None
    return module


def _member_name(member: ast.stmt) -> str | None:
    """Returns None for what is a part of the class whether or not it is used, such as a field."""
    match member:
        case ast.FunctionDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


def _has_active_base(module: Module, node: ast.ClassDef) -> bool:
    def is_ours(name: str) -> bool:
        imported = module.imports.get(name, [""])
        return name in module.bindings or all(each.startswith("gkdv.") for each in imported)

    names = (ast.unparse(base).partition("[")[0] for base in node.bases)
    return any(name not in _PASSIVE_BASES and not is_ours(name) for name in names)


@cache
def _words(module: Module, statement: ast.stmt, in_class: bool = False) -> Words:
    return Words(module, statement, in_class)


@cache
def _header(module: Module, node: ast.ClassDef) -> Words:
    parts = [*node.decorator_list, *node.bases, *(keyword.value for keyword in node.keywords)]
    return Words(module, ast.Tuple(parts))


def _reference_to(module: Module, target: str) -> Words:
    words = Words(module, ast.Pass())
    words.words = [Reference((target,))]
    return words


def _targets(words: Words) -> list[str]:
    return [each for word in words.words if isinstance(word, Reference) for each in word.targets]
