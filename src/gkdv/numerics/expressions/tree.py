"""The tree of an equation, a formula or a number."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class Node(NamedTuple):
    """One operation and its operands. It is hashable, and JSON holds it as nested lists.

    | kind | text | parts |
    |---|---|---|
    | number, name | as it is written | none |
    | sign | + or - | the operand |
    | sum, product | the sign before each part, such as `+-` or `**/` | the terms or factors |
    | power | | the base and the exponent |
    | call | the function's name | the arguments |

    Only equations have the other kinds:

    | equation | | the two sides |
    | unknown | its name | none |
    | function | the name of a parameter that varies | those of x and t that it depends on |
    | derivative | its variables, such as `xxt` | what is differentiated |
    | operator | H, \\|D\\|, a user's name, or ∂ and its variables | none |
    | apply | | an expression in operators, and what it acts on |
    """

    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """Yields this node and all that lie below it."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += node.parts

    def has(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.walk())

    def fold(self, combine: Callable[["Node", list[Result]], Result]) -> Result:
        """Combines each node with the results of its parts, from the leaves up.

        It does not recurse, since a tree may be deeper than Python's stack.
        """
        results: list[Result] = []
        for node in reversed(list(self.walk())):
            first = len(results) - len(node.parts)
            results[first:] = [combine(node, results[first:])]
        return results[0]

    @staticmethod
    def from_lists(lists: Sequence[Any]) -> "Node":
        """Rebuilds a tree that has been through JSON."""
        kind, text, parts = lists
        return Node(kind, text, tuple(map(Node.from_lists, parts)))
