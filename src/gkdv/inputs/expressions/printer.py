"""Writes a tree as plain text that reads back the same, or for display as Unicode, HTML or TeX."""

import re
from typing import NamedTuple

from gkdv.inputs.expressions.names import GREEK
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.numerics.expressions.tree import Node

MINUS = "\N{MINUS SIGN}"
_RAISED = str.maketrans(f"0123456789-{MINUS}", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_GREEK_NAMES = {letter: name for name, letter in GREEK.items()} | {GREEK["eps"]: "varepsilon"}
# How tightly each kind of expression holds together. A looser one needs brackets.
_SUM, _PRODUCT, _APPLIED, _SIGNED, _POWER, _DERIVATIVE, _ATOM = range(7)


class Written(NamedTuple):
    """A part of the output, and how tightly it holds together."""

    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        """Returns the text for a place that needs this binding, in brackets if it has less."""
        return f"({self.text})" if self.binding < binding else self.text


class PlainPrinter:
    """Writes every product and bracket out. The other printers change only how the pieces look."""

    minus = "-"

    def __init__(self, variables: Variables = USUAL) -> None:
        self._variables = variables

    def __call__(self, tree: Node) -> str:
        return tree.fold(self._write).text

    def _write(self, node: Node, parts: list[Written]) -> Written:
        match node.kind:
            case "number":
                return self.number(node.text)
            case "name" if node.text in ("x", "t"):
                return Written(self.name(self._variables.name(node.text)))
            case "function":
                return Written(f"{self.name(node.text)}({', '.join(part.text for part in parts)})")
            case "name" | "unknown":
                return Written(self.name(node.text))
            case "operator" if node.text.startswith("∂"):
                return Written(self.partial() + self._subscript(node.text[1:]))
            case "operator":
                bar = "|" if node.text.startswith("|") else ""
                return Written(bar + self.name(node.text.strip("|")) + bar)
            case "call":
                return Written(self.call(node.text, ", ".join(part.text for part in parts)))
            case "sign":
                return Written(
                    node.text.replace("-", self.minus) + parts[0].within(_SIGNED), _SIGNED
                )
            case "sum":
                signs = (f" {sign} ".replace("-", self.minus) for sign in node.text[1:])
                rest = (s + p.within(_PRODUCT) for s, p in zip(signs, parts[1:], strict=True))
                return Written(parts[0].text + "".join(rest), _SUM)
            case "product":
                return self._product(node, parts)
            case "power":
                return Written(parts[0].within(_DERIVATIVE) + self.exponent(parts[1]), _POWER)
            case "derivative":
                is_name = node.parts[0].kind == "name"  # Without brackets, a_x is one name.
                inner = f"({parts[0].text})" if is_name else parts[0].within(_ATOM)
                return Written(inner + self._subscript(node.text), _DERIVATIVE)
            case "apply" if node.parts[0].kind == "operator":
                return Written(f"{parts[0].text}({parts[1].text})", _POWER)
            case "apply":
                operator, operand = (part.within(_POWER) for part in parts)
                return Written(operator + self.space() + operand, _APPLIED)
        return Written(" = ".join(part.text for part in parts), _SUM)

    def _subscript(self, letters: str) -> str:
        return self.subscript([self._variables.name(letter) for letter in letters])

    def _product(self, node: Node, parts: list[Written]) -> Written:
        signs, first = node.text, node.parts[0]
        for at, part in enumerate(node.parts[:-1]):
            if part.kind == "apply":  # Without brackets, it could act on the later factors too.
                parts[at] = Written(parts[at].within(_POWER))
        has_divisor = first.kind == "product" and "/" in first.text
        text = [parts[0].within(_PRODUCT)]
        for at in range(1, len(parts)):
            if signs[at] == "/":
                has_divisor = True
                text += ["/", parts[at].within(_SIGNED)]
            else:
                factor = parts[at].within(_APPLIED)
                # After a divisor, or before a number or a sign, a gap alone would mislead.
                needs_dot = has_divisor or factor[0] in f"0123456789.+-{MINUS}"
                follows_operator = node.parts[at - 1].kind == "operator" and not needs_dot
                text += [self.space() if follows_operator else self.times(needs_dot), factor]
        return Written("".join(text), _PRODUCT)

    def number(self, text: str) -> Written:
        return Written(text)

    def name(self, text: str) -> str:
        return text

    def call(self, name: str, arguments: str) -> str:
        return f"{name}({arguments})"

    def partial(self) -> str:
        return "∂"

    def space(self) -> str:
        return " "

    def times(self, needs_dot: bool) -> str:
        return "*"

    def exponent(self, exponent: Written) -> str:
        return f"^{exponent.within(_POWER)}"

    def subscript(self, names: list[str]) -> str:
        return f"_{''.join(map(self.name, names))}"


class UnicodePrinter(PlainPrinter):
    """Writes A*sech(x)^2 as A sech(x)². Unicode has few subscripts, so a derivative stays u_x."""

    minus = MINUS

    def number(self, text: str) -> Written:
        mantissa, _, exponent = text.lower().partition("e")
        if not exponent:
            return Written(text)
        power = "10" + self.exponent(Written(str(int(exponent)).replace("-", self.minus)))
        if mantissa == "1":
            return Written(power, _POWER)
        return Written(mantissa + self.times(True) + power, _APPLIED)

    def name(self, text: str) -> str:
        return symbol(text)

    def times(self, needs_dot: bool) -> str:
        return "·" if needs_dot else self.space()

    def exponent(self, exponent: Written) -> str:
        is_whole = re.fullmatch(f"{MINUS}?[0-9]+", exponent.text)
        return raised(exponent.text) if is_whole else super().exponent(exponent)


class HtmlPrinter(UnicodePrinter):
    """Writes plain HTML, since MathML needs fonts that may be missing and cannot break a line."""

    def name(self, text: str) -> str:
        import html  # Its table of entities would slow the start of every run job.

        return f"<var>{html.escape(symbol(text))}</var>"

    def exponent(self, exponent: Written) -> str:
        return f"<sup>{exponent.text}</sup>"

    def subscript(self, names: list[str]) -> str:
        return f"<sub><var>{''.join(map(symbol, names))}</var></sub>"


class TexPrinter(UnicodePrinter):
    """Writes TeX without dollar signs, in the subset that matplotlib's mathtext reads too."""

    minus = "-"

    def name(self, text: str) -> str:
        letter, index = _letter_and_index(text)
        if len(letter) > 1:
            return self._upright(text)
        written = f"\\{_GREEK_NAMES[letter]} " if letter in _GREEK_NAMES else letter
        return f"{{{written}_{{{index}}}}}" if index else written

    def call(self, name: str, arguments: str) -> str:
        if name == "sqrt":
            return rf"\sqrt{{{arguments}}}"
        if name == "abs":
            return rf"\left|{arguments}\right|"
        return super().call(self._upright(name), arguments)

    def _upright(self, name: str) -> str:
        return rf"\mathrm{{{name}}}".replace("_", r"\_")

    def partial(self) -> str:
        return r"\partial"

    def space(self) -> str:
        return r"\,"

    def times(self, needs_dot: bool) -> str:
        return r"\cdot " if needs_dot else self.space()

    def exponent(self, exponent: Written) -> str:
        return f"^{{{exponent.text}}}"

    def subscript(self, names: list[str]) -> str:
        return f"_{{{''.join(map(self.name, names))}}}"


as_text, as_unicode, as_html, as_tex = PlainPrinter(), UnicodePrinter(), HtmlPrinter(), TexPrinter()


def raised(digits: str) -> str:
    """Returns a whole number in superscript digits."""
    return digits.translate(_RAISED)


def symbol(name: str) -> str:
    """Returns a name as it is displayed: eps as ε, and gamma0 as γ₀."""
    letter, index = _letter_and_index(name)
    return letter + index.translate(_LOWERED)


def _letter_and_index(name: str) -> tuple[str, str]:
    """Splits a name into one letter and its digits, if it is so made. Else it returns it whole."""
    found = re.fullmatch(r"([^\W\d_]+)(?:_?([0-9]+))?", name)
    if not found or not (found[1] in GREEK or len(found[1]) == 1):
        return name, ""
    return GREEK.get(found[1], found[1]), found[2] or ""
