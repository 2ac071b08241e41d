"""Gives the functions of formulas one value at a plain number, on every processor and system.

NumPy and the C library round their last bit in different ways, and a parameter's bits go into the
names of runs. Python's decimal arithmetic is the same everywhere, so a value is computed there,
with digits to spare, and then rounded once. Arrays are left to NumPy.
"""

from collections.abc import Callable
from contextlib import suppress
from decimal import Context, Decimal, getcontext, localcontext
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

DIGITS = 40  # Over twice a float's, so that the rounding is all but always the correct one.
_LARGEST_ERF = 28  # Beyond it erf and erfc have their limits, to the last bit.
_ONE = Decimal(1)


def alike_everywhere(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """Returns the function, with the value of `_DECIMAL[name]` wherever all is real and finite."""

    def call(*arguments: Any) -> Any:
        value = function(*arguments)
        if not isinstance(value, float) or not np.isfinite([value, *arguments]).all():
            return value
        # A zero keeps its sign, and the library's value stands where a formula here breaks down.
        with suppress(ArithmeticError):
            return np.float64(_rounded(name, *map(float, arguments)) or 0 * value)
        return value

    return call if name in _DECIMAL else function


@lru_cache(maxsize=4096)
def _rounded(name: str, *arguments: float) -> float:
    exact = list(map(Decimal, arguments))
    # A tiny or a huge argument loses as many digits as its exponent, and erfc about x^2 more.
    lost = 2 * max(abs(each.adjusted()) for each in exact)
    lost += int(min(abs(arguments[0]), _LARGEST_ERF) ** 2) if name.startswith("erf") else 0
    with localcontext(Context(DIGITS + lost)):
        return float(_DECIMAL[name](*exact))


def _series(term: Decimal, ratio: Callable[[int], Decimal]) -> Decimal:
    """Sums the terms, of which the k-th is ratio(k) times the one before."""
    total = term
    for k in count(1):
        term *= ratio(k)
        if total == (total := total + term):
            break
    return total


def _arctan(x: Decimal) -> Decimal:
    if abs(x) > Decimal("0.1"):  # Halving the angle speeds the series up.
        return 2 * _arctan(x / (1 + (1 + x * x).sqrt()))
    return _series(x, lambda k: -x * x * (2 * k - 1) / (2 * k + 1))


def _pi() -> Decimal:
    return 4 * _arctan(_ONE)


def _arctan2(y: Decimal, x: Decimal) -> Decimal:
    if not x:
        return _pi() / 2 * y / abs(y)
    return _arctan(y / x) + (_pi().copy_sign(y) if x < 0 else 0)


def _arcsin(x: Decimal) -> Decimal:
    return _arctan2(x, (1 - x * x).sqrt())


def _sin(x: Decimal) -> Decimal:
    x = x.remainder_near(2 * _pi()) if abs(x) > 4 else x
    return _series(x, lambda k: -x * x / (2 * k * (2 * k + 1)))


def _cos(x: Decimal) -> Decimal:
    return 1 - 2 * _sin(x / 2) ** 2


def _erf(x: Decimal) -> Decimal:
    if abs(x) > _LARGEST_ERF:
        return _ONE.copy_sign(x)
    return 2 / _pi().sqrt() * (-x * x).exp() * _series(x, lambda k: 2 * x * x / (2 * k + 1))


def _means(m: Decimal) -> list[tuple[Decimal, Decimal]]:
    """Returns a and c at each stage of the arithmetic-geometric mean of 1 and sqrt(1 - m).

    The complete elliptic integrals and Jacobi's amplitude follow from them.
    """
    if not m < 1:
        raise ArithmeticError
    a, b = _ONE, (1 - m).sqrt()
    stages: list[tuple[Decimal, Decimal]] = []
    while not stages or abs(a - b) > a.scaleb(3 - getcontext().prec):
        stages.append(((a + b) / 2, (a - b) / 2))
        a, b = (a + b) / 2, (a * b).sqrt()
    return stages


def _ellipk(m: Decimal) -> Decimal:
    return _pi() / (2 * _means(m)[-1][0])


def _ellipe(m: Decimal) -> Decimal:
    return _ellipk(m) * (1 - m / 2 - sum(2**k * c * c for k, (_, c) in enumerate(_means(m))))


def _amplitude(u: Decimal, m: Decimal) -> Decimal:
    if m == 1:
        return 2 * _arctan(u.exp()) - _pi() / 2
    stages = _means(m)
    angle: Decimal = 2 ** len(stages) * stages[-1][0] * u
    for a, c in reversed(stages):
        angle = (angle + _arcsin(c / a * _sin(angle))) / 2
    return angle


_DECIMAL: dict[str, Callable[..., Decimal]] = {
    "pow": lambda x, y: x**y,
    "cbrt": lambda x: (abs(x) ** (_ONE / 3)).copy_sign(x),
    "exp": Decimal.exp,
    "expm1": lambda x: x.exp() - 1,
    "log": Decimal.ln,
    "log10": Decimal.log10,
    "log2": lambda x: x.ln() / Decimal(2).ln(),
    "log1p": lambda x: (1 + x).ln(),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _sin(x) / _cos(x),
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "tanh": lambda x: 1 - 2 / ((2 * x).exp() + 1),
    "arcsin": _arcsin,
    "arccos": lambda x: _arctan2((1 - x * x).sqrt(), x),
    "arctan": _arctan,
    "arctan2": _arctan2,
    "arcsinh": lambda x: (abs(x) + (x * x + 1).sqrt()).ln().copy_sign(x),
    "arccosh": lambda x: (x + (x * x - 1).sqrt()).ln(),
    "arctanh": lambda x: ((1 + x) / (1 - x)).ln() / 2,
    "erf": _erf,
    "erfc": lambda x: 1 - _erf(x),
    "ellipk": _ellipk,
    "ellipe": _ellipe,
    "sn": lambda u, m: _sin(_amplitude(u, m)),
    "cn": lambda u, m: _cos(_amplitude(u, m)),
    "dn": lambda u, m: (1 - m * _sin(_amplitude(u, m)) ** 2).sqrt(),
}
