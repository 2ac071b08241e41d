"""Turns a typed equation and the values of its parameters into a member of the family."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, partial
from types import MappingProxyType

from gkdv.inputs.expressions import symbols
from gkdv.inputs.expressions.advice import parse_with_advice, unknown_name
from gkdv.inputs.expressions.equation_advice import doubts, mistaken_name, refuse_other_readings
from gkdv.inputs.expressions.equation_algebra import Values, add, expand, operator
from gkdv.inputs.expressions.family import model_of
from gkdv.inputs.expressions.formula import names_of
from gkdv.inputs.expressions.functions_of_xt import refuse_a_called_number
from gkdv.inputs.expressions.monomials import MODULUS, Terms
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.expressions.parser import parse_equation, varies
from gkdv.inputs.expressions.plain_text import plain_text
from gkdv.inputs.expressions.printer import PlainPrinter, as_text
from gkdv.inputs.expressions.tokens import Functions
from gkdv.inputs.expressions.variables import USUAL, Variables, other_variables
from gkdv.numerics.equation.model import Model
from gkdv.numerics.expressions.functions import CONSTANTS
from gkdv.numerics.expressions.tree import Node

DEFAULT_EQUATION = "u_t + eps^2*u_xxx + (u^k)_x/k = 0"
_NO_SYMBOLS: Mapping[str, Node] = MappingProxyType({})
_E = Node("name", "e")


class TypedEquation:
    """An equation as it was typed, before its parameters have values.

    `given` holds the names that will have values, `operators` those of the user's operators, and
    `functions` the parameters that depend on x or t.
    """

    def __init__(
        self,
        text: str,
        given: Collection[str] = (),
        operators: Collection[str] = (),
        functions: Functions = frozenset(),
        variables: Variables = USUAL,
    ) -> None:
        self._typed, self._given, self._variables = text, given, variables
        self._parse = partial(
            parse_equation,
            given=given,
            operators=operators,
            functions=functions,
            variables=variables,
        )
        try:
            self._tree = parse_with_advice(text, self._parse, given, PlainPrinter(variables))
        except ValueError as error:
            self._refuse_other_variables(is_likely="cannot read it at '∂" in str(error))
            raise
        self._refuse_other_variables("t" not in "".join(self._texts("derivative", "operator")))
        self.names = names_of(self._tree, ("x", "t"))  # Those that need a value.
        self.operators = self._texts("operator")
        self._unknown = min(self._texts("unknown"), default="u")

    @cached_property
    def _plain(self) -> str:
        return plain_text(self._typed, True, self._given, self._variables)

    def _refuse_other_variables(self, is_likely: bool) -> None:
        # The t of ∂_tau and the x of ∂_xi would pass for our own variables.
        is_likely |= bool(re.search(r"(?:_|∂|partial) ?\{?\\?(?:xi|tau|theta)", self._typed))
        is_likely &= self._variables == USUAL
        if is_likely and (advice := other_variables(self._plain, self._given)):
            raise ValueError(advice) from None

    def _texts(self, *kinds: str) -> frozenset[str]:
        return frozenset(node.text for node in self._tree.walk() if node.kind in kinds)

    def text(self, spellings: Mapping[str, str] = MappingProxyType({})) -> str:
        """Returns the equation as it was understood, in u, x and t and with these names."""

        def renamed(node: Node, parts: list[Node]) -> Node:
            is_named = node.kind in ("name", "function")
            text = spellings.get(node.text, node.text) if is_named else node.text
            return Node(node.kind, "u" if node.kind == "unknown" else text, tuple(parts))

        return as_text(self._tree.fold(renamed))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about what is often meant in another way than it is read."""
        nodes = list(self._tree.walk())
        exponentials = sum(n.kind == "power" and n.parts[0] == _E and varies(n) for n in nodes)
        valued = [name for name in self._texts("name") if find_name(name, self._given)]
        valued += ["e"] * (nodes.count(_E) > exponentials)
        return tuple(doubts(self._typed, self._plain, self._unknown, valued))

    def unknown_name(self, name: str, known: Collection[str]) -> str:
        """Returns the message for one of `names` that has no value."""
        if advice := mistaken_name(name, self._plain, self._unknown):
            return f"unknown name {name!r:.60}; {advice}"
        known = [*known, *CONSTANTS, self._unknown, f"{self._unknown}_x", f"{self._unknown}_t"]
        return unknown_name(name, self._typed, self._parse, known, can_be_given=True)

    def model(
        self,
        parameters: Values,
        own_symbols: Mapping[str, Node] = _NO_SYMBOLS,
        length: float = 2 * math.pi,
    ) -> Model:
        """Raises ValueError, naming the term, for what is outside the family or ill-posed.

        `own_symbols` are those of the user's operators, and `length` is the period.
        """
        formulas = [name for name, value in parameters.items() if isinstance(value, Node)]
        refuse_a_called_number(self._tree, formulas, self._variables)
        model = model_of(list(self._expanded_terms(parameters, own_symbols)), length)
        if model.is_general:
            refuse_other_readings(self._plain, self._unknown, _factors(self._tree))
        return model

    def _expanded_terms(
        self, parameters: Values, own_symbols: Mapping[str, Node]
    ) -> Iterator[tuple[str, Terms]]:
        """Yields each term as it is spelled, and expanded as if it stood on the left."""
        spelled = PlainPrinter(self._variables)
        for side, side_sign in zip(self._tree.parts, "+-", strict=True):
            side = side if side.kind == "sum" else Node("sum", "+", (side,))
            for sign, node in zip(side.text, side.parts, strict=True):
                name = spelled(node) if node.kind != "sum" else f"({spelled(node)})"
                try:
                    operators = {name: _operator(tree) for name, tree in own_symbols.items()}
                    terms = expand(node, parameters, operators)
                except ValueError as error:
                    raise ValueError(f"the term {name[:80]} {error}") from None
                yield name, add([("+" if sign == side_sign else "-", terms)])


def _factors(tree: Node) -> frozenset[str]:
    """Returns the names of the numbers that stand outside all functions and powers."""

    def outer(node: Node, parts: list[frozenset[str]]) -> frozenset[str]:
        own = [node.text] * (node.kind == "name")
        return frozenset(own).union(*(() if node.kind in ("call", "power") else parts))

    return tree.fold(outer) - {"x", "t", *CONSTANTS}


def _operator(symbol: Node) -> Terms:
    law = symbols.as_power_of_xi(symbol)
    return operator(MODULUS, law[1], law[0]) if law else operator(symbol, Fraction(1))


def read_equation(text: str, parameters: Mapping[str, float]) -> Model:
    """Returns the model of an equation that has none of the user's operators."""
    equation = TypedEquation(text, parameters)
    if lacking := sorted(name for name in equation.names if not find_name(name, parameters)):
        raise ValueError(equation.unknown_name(lacking[0], parameters))
    return equation.model(parameters)
