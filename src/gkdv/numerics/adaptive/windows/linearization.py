"""How a general N acts on a short wave, for which its coefficients are as good as frozen.

To first order, N(v + w) - N(v) is a sum of terms slope(x) * chain(w), where a chain is a product of
multipliers. For a flux there is one, with the slope -F'(v) and the chain d/dx. The slopes come from
differentiating the steps of N's program, on the values that its last evaluation has left.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gkdv.numerics.nonlinear import program_kernel as machine
from gkdv.numerics.nonlinear.parts import Chain
from gkdv.numerics.nonlinear.program import REMAINDER, Call, Program
from gkdv.numerics.spectral.space import Real

# A function's slope is taken over this share of its argument's size, so that of a root is finite.
SECANT_SHARE = 1e-3
# A kink counts as crossed if the argument lies beyond it by this share of its range, on each side.
CROSSED_SHARE = 0.01

# For each function with a kink or a jump, a function of its arguments that changes sign there.
_KINKS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("abs", "sign", "heaviside", "cbrt"), lambda a, *_: a),
    "min": np.subtract,
    "max": np.subtract,
    "floor": lambda a: np.sin(np.pi * a),
    "ceil": lambda a: np.sin(np.pi * a),
    "mod": lambda a, b: np.sin(np.pi * a / b),
}
_Slopes = dict[Chain, Any]


def slopes(program: Program, rows: Real) -> dict[Chain, Real]:
    """Returns the slope on the grid for each chain. `rows` are the program's rows of values."""
    tables = {row: key for key, row in program.mode_tables.items()}
    of_values: dict[int, _Slopes] = {}
    of_modes: dict[int, _Slopes] = {machine.STATE: {(): 1.0}}
    for (kind, result, a, b, c), number in zip(program.steps, program.numbers, strict=True):
        if kind == machine.VALUES:
            of_values[result] = total = dict(of_values.get(c, {}))
            for varied, other in ((a, b), (b, a)):
                if varied in of_values:
                    _add(total, of_values[varied], number * rows[other])
        elif kind == machine.MODES:
            of_modes[result] = total = dict(of_modes.get(c, {}))
            if (key := tables[a]) != REMAINDER:  # That one belongs to the linear terms.
                chain = () if isinstance(key, str) else key
                for inner, slope in of_modes.get(b, {}).items():
                    _add(total, {tuple(sorted(inner + chain)): slope}, number)
        elif kind == machine.TO_GRID:
            of_values[result] = of_modes.get(a, {})
        elif kind == machine.FROM_GRID:
            of_modes[result] = of_values.get(a, {})
        else:
            of_values[result] = total = {}
            call = program.calls[a]
            for at, row in enumerate(call.arguments):
                if isinstance(row, int) and of_values.get(row):
                    _add(total, of_values[row], _secant(call, rows, at))
    return {chain: slope + rows[machine.ZEROS] for chain, slope in total.items()}


def crosses_kink(program: Program, rows: Real) -> bool:
    """Returns whether the argument of some function lies on both sides of a kink or a jump."""
    kinked = (call for call in program.calls if call.name in _KINKS)
    sides = (_KINKS[call.name](*_arguments(call, rows)) for call in kinked)
    return any(min(-each.min(), each.max()) > CROSSED_SHARE * np.ptp(each) for each in sides)


def _arguments(call: Call, rows: Real) -> list[Any]:
    return [rows[each] if isinstance(each, int) else each for each in call.arguments]


def _add(total: _Slopes, term: _Slopes, factor: Any) -> None:
    for chain, slope in term.items():
        total[chain] = total[chain] + factor * slope if chain in total else factor * slope


def _secant(call: Call, rows: Real, at: int) -> Real:
    """Returns the slope of a function by one argument, or 0 at the edge of its domain."""
    arguments = _arguments(call, rows)
    step = SECANT_SHARE * (np.abs(arguments[at]).max() or 1.0)
    above, below = (
        call.function(*arguments[:at], arguments[at] + side, *arguments[at + 1 :])
        for side in (step, -step)
    )
    return np.nan_to_num((above - below) / (2 * step), posinf=0, neginf=0)
