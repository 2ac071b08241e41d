"""The values of the constants and functions that a formula may name."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gkdv.numerics.expressions.rounding import alike_everywhere
from gkdv.numerics.expressions.tree import Node

Function = Callable[..., Any]
SOLITARY_WAVE = (
    "solitary_wave"  # It has values only once `solitary.wave.bound` gives it an equation.
)


class Computed(str):
    """The name of a function of one argument that no table lists, so it carries its own values."""

    values: Callable[[Any, int], Any]  # It takes the argument and the order of a derivative.
    order: int

    @staticmethod
    def of(name: str, values: Callable[[Any, int], Any], order: int = 0) -> "Computed":
        computed = Computed(name)
        computed.values, computed.order = values, order
        return computed

    @property
    def derivative(self) -> "Computed":
        return Computed.of(f"{self}'", self.values, self.order + 1)

    def __call__(self, argument: Any) -> Any:
        return self.values(argument, self.order)


def function_of(call: Node) -> Function:
    return call.text if isinstance(call.text, Computed) else FUNCTIONS[call.text]


def is_wave(node: Node) -> bool:
    return node.kind == "call" and node.text == SOLITARY_WAVE


def has_wave(tree: Node) -> bool:
    return any(map(is_wave, tree.walk()))


def _numpy(name: str) -> Function:
    return alike_everywhere(name, getattr(np, name))


def _special(name: str) -> Function:
    def call(*arguments: Any) -> Any:
        import scipy.special  # Slow to import, so only jobs that need it pay.

        return getattr(scipy.special, name)(*arguments)

    return alike_everywhere(name, call)


def _jacobi(name: str) -> Function:
    """Returns a Jacobi elliptic function. In Glaisher's notation pq = pn / qn, with nn = 1."""

    def over_n(letter: str) -> Function:
        if letter == "n":
            return lambda u, m: 1.0
        place = "scd".index(letter)
        return alike_everywhere(f"{letter}n", lambda u, m: _special("ellipj")(u, m)[place])

    return lambda u, m: over_n(name[0])(u, m) / over_n(name[1])(u, m)


def _one_over(function: Function) -> Function:
    return lambda x: 1 / function(x)


def _of_one_over(function: Function) -> Function:
    return lambda x: function(np.divide(1, x))


_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = dict(zip(("csc", "sec", "cot", "csch", "sech", "coth"), _CIRCULAR, strict=True))
JACOBI = [p + q for q in "nscd" for p in "scdn" if p != q]

CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS: dict[str, Function] = {
    **{name: _numpy(name) for name in _CIRCULAR},
    **{name: _one_over(_numpy(other)) for name, other in _RECIPROCALS.items()},
    **{f"arc{name}": _numpy(f"arc{name}") for name in (*_CIRCULAR, "tan2")},
    **{
        f"arc{name}": _of_one_over(_numpy(f"arc{_RECIPROCALS[name]}"))
        for name in ("csch", "sech", "coth")
    },
    **{name: _numpy(name) for name in ("exp", "expm1", "log", "log10", "log2", "log1p")},
    **{name: _numpy(name) for name in ("sqrt", "cbrt", "abs", "sign", "floor", "ceil", "mod")},
    "min": np.minimum,
    "max": np.maximum,
    "heaviside": lambda x, at_zero=0.5: np.heaviside(x, at_zero),
    **{name: _special(name) for name in ("erf", "erfc", "ellipk", "ellipe")},
    **{name: _jacobi(name) for name in JACOBI},
}
