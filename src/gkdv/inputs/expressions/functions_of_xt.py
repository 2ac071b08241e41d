"""Parameters whose values are formulas in x and t, and formulas that use them."""

from collections.abc import Collection, Mapping
from functools import partial

from gkdv.inputs.expressions.advice import parse_with_advice
from gkdv.inputs.expressions.formula import is_field, names_in
from gkdv.inputs.expressions.monomials import check_size
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.expressions.parser import parse_formula
from gkdv.inputs.expressions.printer import PlainPrinter, as_text
from gkdv.inputs.expressions.tokens import Functions
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.inputs.values import about
from gkdv.numerics.equation.terms import substituted, variables_in
from gkdv.numerics.expressions.tree import Node


class FunctionsOfXT:
    """Those of the `derived` parameters that depend on a variable, even through others.

    `given` holds all names that have values.
    """

    def __init__(
        self, derived: Mapping[str, str], given: Collection[str], variables: Variables
    ) -> None:
        self._derived, self._given, self._variables = derived, given, variables
        trees = {}
        for name, text in derived.items():
            with about(f"parameters: {name}"):
                trees[name] = self._parsed(text, frozenset())
        letters = {name: self._own_letters(tree) for name, tree in trees.items()}
        uses = {name: self._uses(tree, derived) for name, tree in trees.items()}
        for _ in derived:  # No chain of parameters is longer than this.
            letters = {
                k: own.union(*map(letters.__getitem__, uses[k])) for k, own in letters.items()
            }
        self.letters: Functions = frozenset(
            (name, "".join(sorted(own, reverse=True))) for name, own in letters.items() if own
        )
        self.names = frozenset(name for name, _ in self.letters)
        self._written_out: dict[str, Node | None] = {}

    def _parsed(self, text: str, functions: Functions) -> Node:
        given = {*self._given, "x", "t"}
        parse = partial(parse_formula, given=given, functions=functions, variables=self._variables)
        return parse_with_advice(text, parse, given, PlainPrinter(self._variables))

    def _own_letters(self, tree: Node) -> frozenset[str]:
        """Returns the variables that stand anywhere but in the arguments of a derived parameter."""

        def pruned(node: Node, parts: list[Node]) -> Node:
            is_derived = node.kind == "function" and find_name(node.text, self._derived)
            return node._replace(parts=() if is_derived else tuple(parts))

        return variables_in(tree.fold(pruned))

    @staticmethod
    def _uses(tree: Node, names: Collection[str]) -> set[str]:
        typed = {node.text for node in tree.walk() if node.kind in ("name", "function")}
        return {own for name in typed if (own := find_name(name, names))}

    def used_by(self, text: str) -> set[str]:
        return self._uses(self._parsed(text, self.letters), self.names)

    def names_t(self, text: str) -> bool:
        """Whether a formula has t anywhere but in the arguments of a function."""
        return "t" in self._own_letters(self._parsed(text, self.letters))

    def written_out(self, text: str) -> Node:
        """Returns the tree of a formula in x and t, with each function replaced by its formula."""

        def replaced(node: Node, parts: list[Node]) -> Node:
            if node.kind == "function":
                own = find_name(node.text, self.names)
                return self._formula(own) if own else Node("name", node.text)
            if is_field(node) and (letter := self._variables.letter("xi")):
                # In the amplitude of a random field, xi is the wavenumber whatever the variables.
                parts[0] = substituted(parts[0], {Node("name", letter): Node("name", "xi")})
            return node._replace(parts=tuple(parts))

        tree = self._parsed(text, self.letters)
        refuse_a_called_number(tree, self.names, self._variables)
        found = tree.fold(replaced)
        if tree.has("function"):
            try:
                check_size(found)
            except ValueError as error:
                raise ValueError(f"with its parameters written out, it {error}") from None
        return found

    def _formula(self, name: str) -> Node:
        if name not in self._written_out:
            self._written_out[name] = None
            self._written_out[name] = self.written_out(self._derived[name])
        if (tree := self._written_out[name]) is None:
            raise ValueError(f"its formula depends on {name} itself")
        return tree


def in_x_and_t(text: str, given: Collection[str], variables: Variables) -> str:
    """Rewrites a formula for a finished run, whose file says x and t whatever its `variables`.

    It may be in either pair of names, unless a letter is in both.
    """
    if variables == USUAL:
        return text
    if not {"x", "t"} & set(variables) and names_in(text) & {"x", "t"}:
        return text
    return as_text(FunctionsOfXT({}, given, variables).written_out(text))


def refuse_a_called_number(tree: Node, functions: Collection[str], variables: Variables) -> None:
    """Refuses a(t) where a is a number."""
    for node in tree.walk():
        if node.kind == "function" and len(node.parts) == 1 and not find_name(node.text, functions):
            name, variable = node.text[:40], variables.name(node.parts[0].text)
            raise ValueError(
                f"{name} has no formula in {variable}, so {name}({variable}) can mean a constant "
                f"{name} or {name}*{variable}; write the one that you want"
            )
