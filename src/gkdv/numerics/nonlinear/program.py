"""Turns the parts of N into a program: the steps that `program_kernel` runs, on any grid.

Each step writes a new row, either of values on the padded grid or of modes. Other rows are tables,
which hold what does not depend on u.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from gkdv.numerics.equation.terms import product, variables_in
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear import program_kernel as machine
from gkdv.numerics.nonlinear.given import operation
from gkdv.numerics.nonlinear.parts import (
    Chain,
    Part,
    factors_of,
    is_constant,
    split,
    value_of,
    whole_exponent,
)
from gkdv.numerics.nonlinear.program_kernel import ONES, STATE, ZEROS

# The tables of modes that are no symbols of multipliers. `Clock` describes the last three.
FORCING, TURN, GAIN, REMAINDER = "forcing", "turn", "gain", "remainder"
QUOTIENT = "a quotient"


class Call(NamedTuple):
    """A function of u that NumPy computes, since the kernel knows only sums and products."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[int | float, ...]  # An integer names a row, and a float is a constant.
    result: int


class _Scaled(NamedTuple):
    """A multiple of a row. Numbers are carried along, so that they cost no step of their own."""

    number: float
    row: int


class Program:
    """It computes GAIN * (FORCING + the parts with u) + REMAINDER * state, for u = TURN * state."""

    def __init__(self, parts: Sequence[Part], is_turned: bool) -> None:
        self.steps: list[tuple[int, int, int, int, int]] = []
        self.numbers: list[float] = []  # One for each step.
        self.calls: list[Call] = []
        self.value_tables: dict[Node, int] = {}
        self.mode_tables: dict[Chain | str, int] = {}
        self.value_rows, self.mode_rows = machine.FIRST_VALUES, machine.FIRST_MODES
        self.is_nested = False  # Whether a product goes back to modes, and then to the grid again.
        self._known: dict[Hashable, int] = {}
        self.forcing = [part for part in parts if not part.has_u]

        self._u = self._times(TURN, STATE) if is_turned else STATE
        total, with_u = self._mode_table(FORCING), [part for part in parts if part.has_u]
        for chain in dict.fromkeys(part.chain for part in with_u):
            values = self._sum([self._part(part) for part in with_u if part.chain == chain])
            modes = self._step(machine.FROM_GRID, values.row)
            total = self._times(chain, modes, total, values.number)
        self._times(GAIN, total, self._times(REMAINDER, STATE))

    @property
    def transforms(self) -> int:
        return sum(step[0] in (machine.TO_GRID, machine.FROM_GRID) for step in self.steps)

    def _step(self, kind: int, a: int, b: int = ZEROS, c: int = ZEROS, number: float = 1.0) -> int:
        """Returns the row that holds the result, and adds the step unless it is there already."""
        key = (kind, a, b, c, number)
        if key not in self._known:
            is_modes = kind in (machine.FROM_GRID, machine.MODES)
            self._known[key] = self._new_modes() if is_modes else self._new_values()
            self.steps.append((kind, self._known[key], a, b, c))
            self.numbers.append(number)
        return self._known[key]

    def _new_values(self) -> int:
        self.value_rows += 1
        return self.value_rows - 1

    def _new_modes(self) -> int:
        self.mode_rows += 1
        return self.mode_rows - 1

    def _mode_table(self, key: Chain | str) -> int:
        if key not in self.mode_tables:
            self.mode_tables[key] = self._new_modes()
        return self.mode_tables[key]

    def _times(self, table: Chain | str, row: int, plus: int = ZEROS, number: float = 1.0) -> int:
        return self._step(machine.MODES, self._mode_table(table), row, plus, number)

    def _part(self, part: Part) -> _Scaled:
        """Returns the values of a part without its multipliers."""
        values = self._values(part.operand)
        if part.in_time:
            values = self._product(values, self._values(product(part.in_time)))
        return _Scaled(part.number * values.number, values.row)

    def _values(self, node: Node) -> _Scaled:
        if is_constant(node):
            return _Scaled(float(value_of(node)), ONES)
        if "u" not in variables_in(node):
            if node not in self.value_tables:
                self.value_tables[node] = self._new_values()
            return _Scaled(1.0, self.value_tables[node])
        match node.kind:
            case "unknown":
                return _Scaled(1.0, self._step(machine.TO_GRID, self._u))
            case "sum" | "sign" | "multiplier":
                return self._linear(split([node]))
            case "product":
                return self._quotient(node)
            case "power" if (exponent := whole_exponent(node)) is not None:
                base = self._values(node.parts[0])
                if exponent < 0:
                    base = self._divided(_Scaled(1.0, ONES), base)
                return self._power(base, abs(exponent))
        name = node.text or "a power"
        return self._call(name, operation(node), *map(self._values, node.parts))

    def _linear(self, parts: Sequence[Part]) -> _Scaled:
        terms = []
        for part in parts:
            if not part.chain:
                terms.append(self._part(part))
                continue
            if part.operand.kind == "unknown" and not part.in_time:
                number, modes = part.number, self._u
            else:
                number, row = self._part(part)
                modes, self.is_nested = self._step(machine.FROM_GRID, row), True
            row = self._step(machine.TO_GRID, self._times(part.chain, modes))
            terms.append(_Scaled(number, row))
        return self._sum(terms)

    def _sum(self, terms: Sequence[_Scaled]) -> _Scaled:
        if len(terms) == 1:
            return terms[0]
        total = ZEROS
        for number, row in terms:
            total = self._step(machine.VALUES, row, ONES, total, number)
        return _Scaled(1.0, total)

    def _product(self, first: _Scaled, second: _Scaled) -> _Scaled:
        a, b = sorted((first.row, second.row))
        row = b if a == ONES else self._step(machine.VALUES, a, b)
        return _Scaled(first.number * second.number, row)

    def _quotient(self, node: Node) -> _Scaled:
        found = {"*": _Scaled(1.0, ONES), "/": _Scaled(1.0, ONES)}
        for sign, factor in factors_of(node):
            if sign == "/" and "u" not in variables_in(factor):
                sign, factor = "*", product([("/", factor)])
            found[sign] = self._product(found[sign], self._values(factor))
        return found["*"] if found["/"] == (1.0, ONES) else self._divided(found["*"], found["/"])

    def _divided(self, top: _Scaled, bottom: _Scaled) -> _Scaled:
        return self._call(QUOTIENT, lambda a, b: a / b, top, bottom)

    def _power(self, base: _Scaled, exponent: int) -> _Scaled:
        base, total = _Scaled(1.0, self._row(base)), _Scaled(1.0, ONES)
        for bit in f"{exponent:b}":
            total = self._product(total, total)
            total = self._product(total, base) if bit == "1" else total
        return total

    def _row(self, values: _Scaled) -> int:
        """Returns a row that holds the values themselves."""
        number, row = values
        return row if number == 1 else self._step(machine.VALUES, row, ONES, ZEROS, number)

    def _call(self, name: str, function: Callable[..., Any], *values: _Scaled) -> _Scaled:
        arguments = tuple(each.number if each.row == ONES else self._row(each) for each in values)
        key = (name, repr(arguments))  # As a key, the row 2 would equal the number 2.0.
        if key not in self._known:
            self._known[key] = self._step(machine.CALL, len(self.calls))
            self.calls.append(Call(name, function, arguments, self._known[key]))
        return _Scaled(1.0, self._known[key])
