"""Hashes what a scheme could change besides its instance's own numbers and arrays.

That is its classes' attributes, its functions' closures and defaults, the globals that they name,
the equation's attributes, and the global random generators. Pickle walks the objects, and nothing
is ever unpickled.
"""

import gc
import hashlib
import pickle
import random
import sys
import sysconfig
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gkdv.numerics.stepping.fused import Fused

_LIBRARY_PATHS = (sysconfig.get_path("stdlib"), "site-packages", "dist-packages")
_DECORATED = (staticmethod, classmethod, property)


class HiddenState(pickle.Pickler):
    """`digest` is None if some of it cannot be looked into, such as a generator or an open file."""

    def __init__(
        self, scheme: Any, equation: Any, more: list[Any], saved: Collection[Fused]
    ) -> None:
        """`more` is hashed too. The arrays of the `saved` parts are not, but count as its own."""
        total = hashlib.sha256()
        super().__init__(SimpleNamespace(write=total.update), pickle.HIGHEST_PROTOCOL)
        self.fast = True  # Or the bytes would tell which equal objects are one and the same.
        self._package = type(scheme).__module__.partition(".")[0]
        self._seen = {id(each): each for each in (scheme, equation, *saved)}
        self.arrays = [part.workspace.work for part in saved]
        public = {k: v for k, v in vars(equation).items() if k[0] != "_" and type(v) is not bool}
        self._pending = [type(scheme), more, public, _outside_of_dict(scheme)]
        if self._package != "gkdv":
            self._pending += [random.getstate(), np.random.get_state()]  # noqa: NPY002
        self.digest: bytes | None = None
        with suppress(Exception):  # An object's own way to be pickled can raise anything.
            while self._pending:
                self.dump(self._pending.pop())
            self.digest = total.digest()

    def persistent_id(self, item: Any) -> int | None:
        """Takes over the objects that pickle would only name, and looks into those of the user."""
        if id(item) in self._seen:
            return id(item)
        if isinstance(item, np.ndarray):
            self.arrays.append(item)
        if (parts := self._parts(item)) is None:
            return None
        self._seen[id(item)] = item
        self._pending += parts
        return id(item)

    def _parts(self, item: Any) -> list[Any] | None:
        if isinstance(item, ModuleType):
            return [_own_names(vars(item))] if self._is_users(item.__name__, vars(item)) else []
        if isinstance(item, type):
            module = sys.modules.get(item.__module__)
            is_users = module is None or self._is_users(item.__module__, vars(module))
            return [_own_names(vars(item)), item.__bases__] if is_users else []
        if isinstance(item, FunctionType):
            return self._parts_of_function(item)
        if isinstance(item, _DECORATED):
            return gc.get_referents(item)
        if isinstance(item, cached_property):
            return [item.func]
        if isinstance(item, Fused):
            return [item.workspace.work, item.workspace.counter]
        if hasattr(type(item), "cache_info"):  # What a cache returns may be changed in place.
            return [each for each in gc.get_referents(item) if type(each) is not object]
        if callable(item) and "__wrapped__" in getattr(item, "__dict__", ()):
            return [item.__wrapped__]
        is_ours = type(item).__module__.startswith("gkdv.")
        return [] if is_ours or isinstance(item, MemberDescriptorType) else None

    def _parts_of_function(self, function: FunctionType) -> list[Any]:
        space = function.__globals__
        if not self._is_users(space.get("__name__", ""), space):
            return [vars(function)]
        names = set(_names(function.__code__))
        closure = [gc.get_referents(cell) for cell in function.__closure__ or ()]
        named = {k: v for k, v in _own_names(space).items() if k in names or "globals" in names}
        return [closure, function.__defaults__, function.__kwdefaults__, vars(function), named]

    def _is_users(self, name: str, space: dict[str, Any]) -> bool:
        package, file = name.partition(".")[0], space.get("__file__") or ""
        if package == "gkdv" or package in sys.builtin_module_names:
            return False
        return package == self._package or not any(each in file for each in _LIBRARY_PATHS)


def _own_names(names: Mapping[str, Any]) -> dict[str, Any]:
    """Returns what a module or class holds, without what Python and gkdv keep there."""
    return {
        name: value
        for name, value in names.items()
        if isinstance(value, FunctionType)
        or not (name.startswith(("_abc_", "_gkdv_")) or name[:2] == name[-2:] == "__")
    }


def _outside_of_dict(scheme: Any) -> list[Any]:
    """Returns what an instance holds in slots, or as the container that it is."""
    members = (each for cls in type(scheme).__mro__ for each in vars(cls).values())
    slots = [each.__name__ for each in members if isinstance(each, MemberDescriptorType)]
    items = scheme.copy() if isinstance(scheme, dict | list | set) else None
    return [items, *(getattr(scheme, name, None) for name in slots)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
