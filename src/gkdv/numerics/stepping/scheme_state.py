"""Saves and restores what a scheme remembers between steps, exactly or not at all.

The numbers, text and arrays of the instance are saved, and arrays that share memory do so again.
Everything else that the scheme can reach must still be as its constructor left it, since that is
all that a new process can bring back.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.hidden_state import HiddenState

_SCALARS = (bool, int, float, str, type(None))
_OF_FUSED = ("workspace", "_advance")  # The attributes that `Fused` gives an instance.
_NUMERIC = "biufc"  # The kinds of NumPy's types.


class SchemeState:
    def __init__(self, scheme: Any, equation: Equation, modules: dict[str, Any]) -> None:
        """Takes a scheme that has just been constructed, and the user's modules that it loads."""
        self._scheme, self._equation, self._modules = scheme, equation, modules
        self._fixed = {k: v for k, v in self._attributes().items() if not _is_plain(v)}
        self._hidden = self._hidden_state()
        self._fixed |= {k: v for k, v in self._attributes().items() if _shares(v, self._hidden)}

    def save(self) -> dict[str, Any] | None:
        """Returns arrays from which `load` restores the scheme, or None if there are none such."""
        attributes, hidden = self._attributes(), self._hidden_state()
        is_kept = all(attributes.get(name) is value for name, value in self._fixed.items())
        if not is_kept or hidden.digest is None or hidden.digest != self._hidden.digest:
            return None
        layout: dict[str, Any] = {}
        places: dict[int, int] = {}
        memory: dict[str, Any] = dict(self._histories())
        for name, value in attributes.items():
            if name in self._fixed:
                continue
            if not _is_plain(value) or _shares(value, hidden):
                return None
            layout[name] = _describe(value, memory, places)
        return memory | {"layout": json.dumps(layout)}

    def load(self, memory: dict[str, Any]) -> None:
        for name, array in self._histories():
            array[:] = memory[name]
        attributes = getattr(self._scheme, "__dict__", {})
        restored = {key: np.array(value) for key, value in memory.items()}
        layout = json.loads(str(memory["layout"]))
        for name in self._attributes().keys() - self._fixed.keys() - layout.keys():
            del attributes[name]
        attributes.update({name: _restore(each, restored) for name, each in layout.items()})

    def _attributes(self) -> dict[str, Any]:
        own = _OF_FUSED if isinstance(self._scheme, Fused) else ()
        return {k: v for k, v in getattr(self._scheme, "__dict__", {}).items() if k not in own}

    def _fused_parts(self) -> dict[str, Fused]:
        parts = {"": self._scheme, **self._attributes()}.items()
        owners = {name: getattr(part, "__self__", part) for name, part in parts}
        return {name: owner for name, owner in owners.items() if isinstance(owner, Fused)}

    def _histories(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yields the arrays of the fused parts, whose addresses the machine code holds."""
        for name, part in self._fused_parts().items():
            yield f"work_{name}", part.workspace.work
            yield f"counter_{name}", part.workspace.counter

    def _hidden_state(self) -> HiddenState:
        fixed = [value for value in self._fixed.values() if not _is_plain(value)]
        parts = self._fused_parts().values()
        return HiddenState(self._scheme, self._equation, [fixed, self._modules], parts)


def _buffer_of(array: np.ndarray) -> np.ndarray:
    """Returns the array whose memory this one is a view of, or else itself."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def _shares(value: object, hidden: HiddenState) -> bool:
    return isinstance(value, np.ndarray) and any(
        np.may_share_memory(_buffer_of(value), each) for each in hidden.arrays
    )


def _is_plain(value: object) -> bool:
    if type(value) is np.ndarray:
        buffer = _buffer_of(value)
        is_whole = buffer.base is None and (buffer.flags.c_contiguous or buffer.flags.f_contiguous)
        return is_whole and value.dtype.kind in _NUMERIC
    if isinstance(value, np.generic):
        return value.dtype.kind in _NUMERIC
    return type(value) in (*_SCALARS, complex)


def _describe(value: Any, memory: dict[str, Any], places: dict[int, int]) -> list[Any]:
    """Returns the value's kind and what else `_restore` needs, and puts its bytes in `memory`."""
    if type(value) in _SCALARS:
        return ["scalar", value]
    if type(value) is complex:
        return ["complex", value.real, value.imag]
    if isinstance(value, np.generic):
        return ["numpy", value.dtype.str, value.tobytes().hex()]
    buffer = _buffer_of(value)
    key = f"buffer_{places.setdefault(id(buffer), len(places))}"
    memory[key] = buffer.ravel("K").view(np.uint8)
    offset = value.ctypes.data - buffer.ctypes.data if value.size else 0
    view = [value.shape, value.dtype.str, offset, value.strides]
    return ["array", key, f"view_{places.setdefault(id(value), len(places))}", *view]


def _restore(described: list[Any], memory: dict[str, Any]) -> Any:
    kind, *fields = described
    if kind == "scalar":
        return fields[0]
    if kind == "complex":
        return complex(*fields)
    if kind == "numpy":
        return np.frombuffer(bytes.fromhex(fields[1]), fields[0])[0]
    key, view, shape, dtype, offset, strides = fields
    # Two attributes that were one array are so again.
    return memory.setdefault(view, np.ndarray(shape, dtype, memory[key], offset, strides))
