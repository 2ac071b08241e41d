"""Checks the symbols of the user's own Fourier multipliers."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gkdv.inputs import limits
from gkdv.numerics.equation.rational import as_typed
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.spectral.space import Real

XI = Node("name", "xi")

# The longest wave that is checked, in periods. Beyond it, round-off may hide a symbol's value.
_LONGEST_WAVE = 256
_SAMPLES = 4096  # So many modes are checked one by one, and as many again on a logarithmic scale.
_PEAKS = 64  # So many of the sharpest peaks are searched for a pole.
_ZOOMS = 18  # Each zoom narrows that search eightfold, so 18 reach the spacing of floats.
_POLE_GROWTH = 1e9  # A peak that grows by this factor under the zooms is a pole.


def wavenumbers_to_check(length: float) -> Real:
    """Returns the first wavenumbers of the period, and samples of all that any run can meet."""
    modes = np.geomspace(1 / _LONGEST_WAVE, limits.N / 2, _SAMPLES)
    return 2 * math.pi / length * np.union1d(modes, np.arange(1, _SAMPLES))


def first_singularity(symbol: Callable[[Real], Real], xi: Real) -> float | None:
    """Returns a wavenumber at which the symbol is not finite, on the samples or between them."""
    with np.errstate(all="ignore"):
        sizes = np.abs(symbol(xi) + 0 * xi)
        if not np.isfinite(sizes).all():
            return float(xi[np.isfinite(sizes).argmin()])
        peaks = np.flatnonzero((sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:])) + 1
        flanks = np.minimum(sizes[peaks - 1], sizes[peaks + 1])
        peaks = peaks[np.argsort(flanks / sizes[peaks])[:_PEAKS]]
        centres, reach = xi[peaks], xi[peaks + 1] - xi[peaks - 1]
        for _ in range(_ZOOMS if peaks.size else 0):
            near = centres[:, None] + reach[:, None] * np.linspace(-1, 1, 17)
            found = np.nan_to_num(np.abs(symbol(near)), nan=np.inf, posinf=np.inf)
            centres, reach = near[np.arange(peaks.size), found.argmax(axis=1)], reach / 8
            if (is_pole := found.max(axis=1) > _POLE_GROWTH * sizes[peaks]).any():
                return float(centres[is_pole].min())
    return None


def check_symbol(tree: Node, length: float) -> None:
    """Refuses a symbol that is not real and finite for xi > 0."""
    xi = first_singularity(lambda xi: evaluate(tree, {"xi": xi}), wavenumbers_to_check(length))
    if xi is None:
        return
    is_nan = np.isnan(evaluate(tree, {"xi": xi}))
    grows = any(node.kind == "call" and node.text in ("sinh", "cosh") for node in tree.walk())
    raise ValueError(
        f"it is {'complex or undefined' if is_nan else 'not finite'} at xi = {xi:.6g}; a symbol "
        "must be real and finite for all xi > 0"
        + (". If sinh or cosh overflows there, write it with tanh or coth" if grows else "")
    )


def as_power_of_xi(tree: Node) -> tuple[float, Fraction] | None:
    """Returns c and a if the symbol is c*xi^a, so that it names the same run as c*|D|^a."""
    if XI not in tree.walk():
        return float(evaluate(tree, {})), Fraction(0)
    if tree == XI:
        return 1.0, Fraction(1)
    laws = [law for part in tree.parts if (law := as_power_of_xi(part))]
    if len(laws) < len(tree.parts):
        return None
    powers = [power for _, power in laws]
    match tree.kind, tree.text:
        case ("sign", _) | ("call", "abs"):
            power = powers[0]
        case "call", "sqrt":
            power = powers[0] / 2
        case "power", _ if not powers[1] and math.isfinite(laws[1][0]):
            power = powers[0] * as_typed(laws[1][0])
        case "product", signs:
            power = sum(
                (p if sign == "*" else -p for sign, p in zip(signs, powers, strict=True)),
                Fraction(),
            )
        case "sum", _ if len(kept := {power for factor, power in laws if factor}) <= 1:
            power = min(kept, default=Fraction(0))  # At eps = 0, 1 + eps*xi is the constant 1.
        case "call", _ if not any(factor and power for factor, power in laws):
            power = Fraction(0)
        case _:
            return None
    return float(evaluate(tree, {"xi": 1.0})), power
