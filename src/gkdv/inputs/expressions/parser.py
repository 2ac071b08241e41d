"""The one grammar of equations, formulas and numbers.

    equation = sum ["=" sum]
    sum      = product {("+" | "-") product}
    product  = factor {["*" | "/"] factor}
    factor   = ("+" | "-") factor | atom {derivative} ["^" factor]
    atom     = number | name [variables] | unknown | operator | group | function ["^" atom] argument

Brackets are read from the inside out, each pair becoming one token, so deep nesting needs no
recursion. In a product, an operator acts on the next factor that holds the unknown, x or t.
"""

from collections.abc import Collection
from functools import lru_cache

from gkdv.inputs import limits
from gkdv.inputs.expressions.names import SIGNATURES, find_name, function_name, name_key
from gkdv.inputs.expressions.plain_text import plain_text
from gkdv.inputs.expressions.printer import PlainPrinter, as_text
from gkdv.inputs.expressions.tex_commands import BRACES, FRACTION
from gkdv.inputs.expressions.tokens import Functions, Token, Vocabulary, find_unknown, tokenize
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.numerics.equation.terms import variables_in
from gkdv.numerics.expressions.functions import CONSTANTS, SOLITARY_WAVE
from gkdv.numerics.expressions.tree import Node

ABS_D = "|D|"
_CLOSING = {pair[0]: pair[1] for pair in ("()", "[]", "{}", "||", FRACTION, BRACES)}
_BRACKETS = ("(", "[", "{")
# A token of one of these kinds multiplies the factor before it, with no sign between them.
_OPERANDS = ("name", "unknown", "operator", "group")
_VARIABLES = ("x", "t", "xi")
_X_AND_T = (Node("name", "x"), Node("name", "t"))
_DIFFERENTIALS = ("d", "D", "delta", "Delta")  # Before x or t, such a name is rarely a factor.
# Each pair of brackets can add three levels to the tree: a sum, a product and a power.
_MAX_HEIGHT = 3 * (limits.FORMULA_DEPTH + 1)


def parse_formula(
    text: str,
    given: Collection[str] = (),
    functions: Functions | None = None,
    variables: Variables = USUAL,
) -> Node:
    """Returns the tree of a formula. `given` holds its variables and its parameters."""
    _check_length(text, limits.FORMULA_LENGTH)
    vocabulary = Vocabulary(frozenset(given), functions=functions, variables=variables)
    return _parse(plain_text(text, False, given, variables), vocabulary)


def parse_equation(
    text: str,
    given: Collection[str] = (),
    operators: Collection[str] = (),
    functions: Functions = frozenset(),
    variables: Variables = USUAL,
) -> Node:
    """Returns the tree of an equation, with both its sides, in x and t.

    `given` holds the names that have values. Such a name is a parameter, even if it is H or dx.
    """
    _check_length(text, limits.EQUATION_LENGTH)
    plain = plain_text(text, True, given, variables)
    unknown = find_unknown(plain, {*given, *operators}, dict(functions)) or "u"
    vocabulary = Vocabulary(frozenset(given), frozenset(operators), unknown, functions, variables)
    tree = _parse(plain, vocabulary)
    return tree if tree.kind == "equation" else Node("equation", "", (tree, Node("number", "0")))


def parse_for_display(text: str) -> Node:
    """Returns the tree of a formula, an equation or a definition such as `K = 1/xi`."""
    _check_length(text, limits.FORMULA_LENGTH)
    plain = plain_text(text)
    unknown = "u" if find_unknown(plain, ()) == "u" else ""
    return _parse(plain, Vocabulary(unknown=unknown, functions=frozenset()), True)


def _check_length(text: str, limit: int) -> None:
    if len(text) > limit:
        raise ValueError(f"it has {len(text):,} characters; the limit is {limit:,}")


@lru_cache(maxsize=256)
def _parse(text: str, vocabulary: Vocabulary, may_have_sides: bool = False) -> Node:
    # There is a list of tokens for each open bracket, and that bracket is its first token.
    levels: list[list[Token]] = [[Token("sign", "", 0)]]
    for token in tokenize(text, vocabulary):
        opening, last = levels[-1][0], levels[-1][-1]
        is_closing = token.text == _CLOSING.get(opening.text) and last.kind != "sign"
        if token.kind == "sign" and (is_closing or (token.text, last.text) == (")", ",")):
            if token.text != _CLOSING.get(opening.text):
                raise _unreadable(text, token, vocabulary)
            inside = levels.pop()[1:]
            nodes = _Reader(text, [*inside, token], vocabulary).arguments()
            is_wrapped = opening.text == BRACES[0] and len(inside) == 1 and _is_bracket(last)
            group = last if is_wrapped else Token("group", opening.text, opening.start, nodes)
            levels[-1].append(group)
        elif token.kind == "sign" and token.text in _CLOSING:
            levels.append([token])
        else:
            levels[-1].append(token)
    end = Token("sign", "", len(text))
    if len(levels) > 1:
        # Reading the unclosed part raises a more exact error if it holds a wrong bracket.
        _Reader(text, [*levels[-1][1:], end], vocabulary).arguments()
        raise _unreadable(text, end, vocabulary)
    reader = _Reader(text, [*levels[0][1:], end], vocabulary)
    tree = reader.whole(may_have_sides or bool(vocabulary.unknown))
    if height(tree) > _MAX_HEIGHT:
        raise _too_large()
    return tree


def height(tree: Node) -> int:
    """Returns how many operations lie on the longest way from the root to a leaf."""
    return tree.fold(lambda _, heights: 1 + max(heights, default=-1))


def _too_large() -> ValueError:
    return ValueError(
        f"it is past a limit: it nests more than {limits.FORMULA_DEPTH} operations, or has more "
        f"than {limits.FORMULA_TERMS:,} terms in a row"
    )


def _unreadable(text: str, token: Token, vocabulary: Vocabulary) -> ValueError:
    rest = text[token.start :].translate(str.maketrans(FRACTION + BRACES, "(){}")).strip()
    where = f"at {rest[:30]!r}" if rest else "at its end"
    if token.text == "%":
        advice = "write mod(a, b) for a % b"
    elif token.text == "'" and vocabulary.unknown:
        advice = "write a derivative with its variable, as in h_x"
    elif token.text in ("±", "∓"):
        advice = "it can mean + or -, so write the one that you want"
    elif token.text in ("<", ">", "≤", "≥"):
        advice = "for x > a write heaviside(x - a)"
    elif vocabulary.unknown:
        advice = "check the brackets and signs, and write it as in u_t + 6*u*u_x + u_xxx = 0"
    else:
        advice = "check the brackets, and use only arithmetic and functions, as in 2*sin(x)^2"
    return ValueError(f"cannot read it {where}; {advice}")


def _decimal_comma() -> ValueError:
    return ValueError("a comma is not a decimal point here; write 0.5, not 0,5")


def _chain(kind: str, signs: list[str], parts: list[Node]) -> Node:
    if len(parts) > limits.FORMULA_TERMS:
        raise _too_large()
    return parts[0] if len(parts) == 1 else Node(kind, "".join(signs), tuple(parts))


def _refuse_a_slip(left: Node, right: Node, is_bracket: bool) -> None:
    """Refuses two factors with no sign between them that were hardly meant as a product."""
    if is_bracket and right.kind == "number":
        raise ValueError("only arithmetic is allowed, and no index as in x[0]; a product needs *")
    if right == Node("name", "e") and not left.has("name"):
        raise ValueError("write a number such as 1.5e-3 without spaces, and 2*e for twice e")


def _refuse_a_lost_sign(left: Node, right: Node, is_enclosed: bool, is_bracket: bool) -> None:
    """Refuses two factors of an equation that may well be a derivative or a function's value.

    `is_enclosed` tells whether the left one is a pair of brackets, and `is_bracket` whether the
    right one starts with such a pair.
    """
    if right.has("unknown", "operator") or not varies(right):
        return
    is_variable = (right.parts[0] if right.kind == "power" else right) in _X_AND_T
    is_called = is_bracket and right.kind != "derivative"
    follows_u = left.has("unknown") and (is_variable or left.kind in ("unknown", "derivative"))
    follows_bracket = is_variable and is_enclosed and varies(left)
    follows_d = left.kind == "name" and name_key(left.text) in _DIFFERENTIALS
    if (is_variable or is_called) and (follows_u or follows_bracket or follows_d):
        raise ValueError(
            f"{as_text(left):.30} before {as_text(right):.30} can be a product, or a "
            f"{'value of a function' if is_called else 'derivative or a difference'}; put a * for "
            "the product. Write a derivative as in u_x, and u alone or as u(x, t)"
        )


def varies(node: Node) -> bool:
    """Whether it holds the unknown, x or t."""
    return bool(variables_in(node))


def _is_open(node: Node) -> bool:
    """Whether it holds an operator that has no operand yet."""
    return node.fold(
        lambda each, parts: each.kind == "operator" or (each.kind != "apply" and any(parts))
    )


def _is_named(node: Node) -> bool:
    return node.kind in ("name", "operator") and node.text[0].isalpha()


def _is_bracket(token: Token) -> bool:
    return token.kind == "group" and token.text in _BRACKETS


def _unclear_argument(function: str) -> ValueError:
    return ValueError(f"it is not clear where the argument of {function} ends; put brackets")


def _depends_on_a_variable(node: Node) -> bool:
    named = (each.kind == "name" and find_name(each.text, _VARIABLES) for each in node.walk())
    return any(named) or node.has("unknown")


class _Reader:
    """Reads a row of tokens in which brackets are already groups. Its last token only ends it."""

    def __init__(self, text: str, tokens: list[Token], vocabulary: Vocabulary) -> None:
        self._text, self._tokens, self._vocabulary = text, tokens, vocabulary
        self._at = self._depth = 0

    def whole(self, may_have_sides: bool) -> Node:
        tree = self._sum()
        if may_have_sides and self._take("="):
            tree = Node("equation", "", (tree, self._sum()))
        if self._token.text == ",":
            raise _decimal_comma()
        self._expect_end()
        return tree

    def arguments(self) -> tuple[Node, ...]:
        nodes = [self._sum()]
        while self._take(",") and self._token is not self._tokens[-1]:
            nodes.append(self._sum())
        self._expect_end()
        return tuple(nodes)

    @property
    def _token(self) -> Token:
        return self._tokens[self._at]

    def _peek(self, ahead: int) -> Token:
        return self._tokens[min(self._at + ahead, len(self._tokens) - 1)]

    def _next(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _take(self, *signs: str) -> str:
        """Moves past the current token and returns it, if it is one of the signs."""
        return self._next().text if self._token.kind == "sign" and self._token.text in signs else ""

    def _expect_end(self) -> None:
        if self._token is not self._tokens[-1]:
            raise _unreadable(self._text, self._token, self._vocabulary)

    def _sum(self) -> Node:
        signs, parts = ["+"], [self._product()]
        while sign := self._take("+", "-"):
            signs.append(sign)
            parts.append(self._product())
        return _chain("sum", signs, parts)

    def _product(self) -> Node:
        start, is_bracket = self._at, _is_bracket(self._token)
        signs, parts = ["*"], [self._factor()]  # An empty sign is one that the text leaves out.
        # Whether each factor is one pair of brackets, and nothing else.
        enclosed = [is_bracket and self._at == start + 1]
        while (sign := self._take("*", "/")) or self._token.kind in _OPERANDS:
            start, is_bracket = self._at, _is_bracket(self._token)
            factor = self._factor()
            enclosed.append(is_bracket and self._at == start + 1)
            if not (sign or self._vocabulary.unknown):
                _refuse_a_slip(parts[-1], factor, is_bracket)
            elif not sign:
                _refuse_a_lost_sign(parts[-1], factor, enclosed[-2], is_bracket)
            is_raised = (
                is_bracket and not enclosed[-1] and factor.kind == "power" and varies(factor)
            )
            if is_raised and not sign and parts[-1].kind == "operator" and _is_named(parts[-1]):
                raise ValueError("H(u)^2 can mean (H(u))^2 or H(u^2); write the one that you want")
            if not sign and is_bracket and factor.kind == "operator" and _is_named(parts[-1]):
                raise ValueError(
                    "K(|D|) can mean a function of |D| or a product; for the function, give its "
                    "symbol in `operators` and write K(u), and for the product, put a *"
                )
            if not sign and signs[-1] == "/" and not factor.has("unknown", "operator"):
                raise ValueError(
                    "a/b c can mean (a/b)*c or a/(b*c); put brackets around the fraction or "
                    "around its denominator"
                )
            signs.append(sign)
            parts.append(factor)
        if self._vocabulary.unknown:
            _apply_operators(signs, parts, enclosed)
        return _chain("product", [sign or "*" for sign in signs], parts)

    def _factor(self) -> Node:
        self._depth += 1
        if self._depth > limits.FORMULA_DEPTH + 1:
            raise _too_large()
        if sign := self._take("+", "-"):
            node = Node("sign", sign, (self._factor(),))
        else:
            node, letters = self._atom(), ""
            while self._token.kind == "derivative":
                letters += self._next().text
            if letters and node.kind == "function":
                self._take_variables(node.text)
            if letters:
                node = Node("derivative", letters, (node,))
            if self._take("^"):
                node = Node("power", "", (node, self._exponent(node)))
        self._depth -= 1
        return node

    def _exponent(self, base: Node) -> Node:
        exponent = self._factor()
        is_subscript = self._tokens[self._at - 1].kind == "derivative"
        if (exponent.kind == "derivative" and not varies(exponent)) or is_subscript:
            raise ValueError("u^2_x can mean (u^2)_x or (u_x)^2; put the brackets")
        is_open = self._tokens[self._at - 1].kind != "group" and self._token.kind == "name"
        may_vary = not self._vocabulary.unknown or self._token.text in ("x", "t")
        is_exponential = base == Node("name", "e") and may_vary
        if is_exponential and is_open and not self._is_function():
            raise ValueError("e^2x can mean e^(2*x) or e^2*x; put the brackets or the *")
        return exponent

    def _atom(self) -> Node:
        if self._token.kind in ("sign", "derivative"):
            raise _unreadable(self._text, self._token, self._vocabulary)
        if self._is_function():
            return self._call()
        token = self._next()
        if token.text == BRACES[0]:
            self._refuse_braces_that_matter(token.nodes[0])
        if token.kind == "group":
            return self._group(token)
        node = Node(token.kind, token.text)
        if token.kind == "name" and self._vocabulary.unknown:
            node = self._name_in_equation(token.text)
        if node.kind != "name" or node.text in ("x", "t", *CONSTANTS):
            return node
        arguments = self._take_variables(node.text)
        letters = self._vocabulary.letters_of(node.text) or arguments
        if not letters:
            return node
        return Node("function", node.text, tuple(Node("name", letter) for letter in letters))

    def _take_variables(self, name: str) -> str:
        """Moves past the (t) of a(t) or the (x, t) of f(x, t), and returns those letters."""
        nodes = self._token.nodes if _is_bracket(self._token) else ()
        are_variables = set(nodes) <= set(_X_AND_T) and len(set(nodes)) == len(nodes)
        letters = "".join(node.text for node in nodes) if are_variables else ""
        needed = self._vocabulary.letters_of(name)
        is_factor = len(nodes) == 1 and nodes[0].kind == "sum" and nodes[0].has("derivative")
        if needed and nodes and not (is_factor or set(needed) <= set(letters)):
            spelled = PlainPrinter(self._vocabulary.variables)
            own = ", ".join(map(self._vocabulary.variables.name, needed))
            raise ValueError(
                f"{name:.40}({', '.join(map(spelled, nodes)):.40}) can mean the value of "
                f"{name:.40}({own}) there, or a product; for the value, write it into the formula "
                f"of {name:.40}, and for the product put a *"
            )
        if not letters or (len(letters) == 1 and self._vocabulary.functions is None):
            return ""
        self._next()
        return letters

    def _refuse_braces_that_matter(self, node: Node) -> None:
        """Refuses the group just read if it prints as another formula, as {uu}_x does."""
        before, after = self._tokens[self._at - 2].text if self._at > 1 else "+", self._token
        has_script = after.text == "^" or after.kind == "derivative"
        starts_term = before in ("+", "=", ",")
        ends_term = after.kind == "sign" and after.text not in ("*", "/")
        matters = {
            "product": has_script,
            "sign": has_script or not starts_term,
            "sum": has_script or not (starts_term and ends_term),
        }
        if matters.get(node.kind):
            raise ValueError(
                f"the braces around {as_text(node):.40} can be brackets or nothing, since TeX does "
                "not print them; write round brackets, or leave them out"
            )

    def _group(self, token: Token) -> Node:
        if len(token.nodes) > 1:
            is_number = all(node.kind == "number" for node in token.nodes)
            raise _decimal_comma() if is_number else self._no_function(token)
        (node,) = token.nodes
        if token.text != "|":
            return node
        is_d = node.kind == "name" and node.text in {"D", "D_x"} - self._vocabulary.given
        if self._vocabulary.unknown and (is_d or node == Node("operator", "∂x")):
            return Node("operator", ABS_D)
        return Node("call", "abs", (node,))

    def _no_function(self, group: Token) -> ValueError:
        before = self._tokens[self._at - 2]
        name = f"unknown function {before.text[:40]!r}; " if before.kind == "name" else ""
        return ValueError(
            f"{name}a comma may only part the arguments of a function, as in min(a, b), and is "
            "not a decimal point"
        )

    def _name_in_equation(self, name: str) -> Node:
        if own := find_name(name, self._vocabulary.operators):
            return Node("operator", own)
        if name not in self._vocabulary.given:
            # Before a *, H is more likely a depth without its value than the Hilbert transform.
            if name == "H" and self._token.kind in _OPERANDS:
                return Node("operator", name)
            if name in ("dx", "dt") and _is_bracket(self._token):
                return Node("derivative", name[1], (self._group(self._next()),))
        return Node("name", name)

    def _is_function(self) -> bool:
        """Whether a function's name stands here with an argument. Without, it is a parameter."""
        if self._token.kind != "name" or not function_name(self._token.text):
            return False
        ahead = 1
        if self._peek(1).text == "^":
            ahead = 4 if self._peek(2).text == "-" else 3
        if self._token.text == SOLITARY_WAVE:
            # A parameter of this name may stand before a factor in brackets, or before (x, t).
            arguments = self._peek(ahead).nodes
            return len(arguments) > 1 and set(arguments) != set(_X_AND_T)
        if _is_bracket(self._peek(1)):
            return True
        has_argument = self._peek(ahead).kind in ("number", "name", "unknown", "group")
        return has_argument and self._token.text not in self._vocabulary.given

    def _call(self) -> Node:
        typed, exponent = self._next().text, None
        if self._take("^"):
            sign, token = self._take("-"), self._next()
            if token.kind not in ("number", "name", "group"):
                raise _unreadable(self._text, token, self._vocabulary)
            exponent = self._group(token) if token.nodes else Node(token.kind, token.text)
            exponent = Node("sign", sign, (exponent,)) if sign else exponent
            if exponent == Node("sign", "-", (Node("number", "1"),)):
                raise ValueError(
                    f"{typed}^-1 can mean its inverse or its reciprocal; name the inverse, as in "
                    f"arctan(x), or write 1/{typed}(...)"
                )
        arguments = self._enclosed_arguments(typed) or (self._bare_argument(typed),)
        name = str(function_name(typed))
        signatures = SIGNATURES.get(name, ("x",))
        counts = [signature.count(",") + 1 for signature in signatures]
        if len(arguments) not in counts:
            forms = " or ".join(f"{typed}({signature})" for signature in signatures)
            commas = ", and 0.5, not 0,5" if len(arguments) > max(counts) else ""
            raise ValueError(
                f"{typed} cannot take {len(arguments)} argument(s); write {forms}{commas}"
            )
        call = Node("call", name, arguments)
        return Node("power", "", (call, exponent)) if exponent else call

    def _enclosed_arguments(self, typed: str) -> tuple[Node, ...]:
        """Reads a function's arguments, if they stand in brackets or in TeX's braces."""
        if not (_is_bracket(self._token) or self._token.text == BRACES[0]):
            return ()
        group = self._next()
        if group.text == BRACES[0] and typed != "abs":
            # \sin{x}^2 prints as sin x^2, and \sin{2}x as sin 2x.
            goes_on = self._token.kind in ("name", "group") and not self._is_function()
            is_complete = self._vocabulary.unknown or _depends_on_a_variable(group.nodes[0])
            if self._token.text == "^" or (goes_on and not is_complete):
                raise _unclear_argument(typed)
        return group.nodes

    def _bare_argument(self, typed: str) -> Node:
        """Reads the 2 pi x of `sin 2 pi x`, up to a sign, a function or the unknown."""
        parts, has_variable = [self._factor()], False
        while self._token.kind in ("name", "group") and not self._is_function():
            has_variable = has_variable or _depends_on_a_variable(parts[-1])
            if has_variable or any(node.has("unknown") for node in self._token.nodes):
                break
            parts.append(self._factor())
        if has_variable or self._token.text == "/":
            raise _unclear_argument(typed)
        return _chain("product", ["*"] * len(parts), parts)


def _apply_operators(signs: list[str], parts: list[Node], enclosed: list[bool]) -> None:
    """Joins each operator among a product's factors with the next factor that holds u, x or t."""
    target = None
    for at in reversed(range(len(parts))):
        if not _is_open(parts[at]):
            target = at if varies(parts[at]) else target
        elif target is not None and signs[target] != "/":
            # The signs that end its operand: * in ∂_x u*u, / in ∂_x(u)/u, and none in H(u) u.
            is_plain = parts[target].has("unknown") and _is_local(parts[at])
            ending = {"*", "/"} if enclosed[target] else {"*"} if is_plain else set()
            if enclosed[target] and _is_named(parts[at]) and parts[target].kind != "sum":
                ending.add("")
            later = zip(signs[target + 1 :], parts[target + 1 :], strict=True)
            if any((varies(p) or _is_open(p)) and sign not in ending for sign, p in later):
                raise ValueError(
                    "an operator before u v can act on u or on both; put brackets around the "
                    "operator and what it acts on"
                )
            if signs[at] == "/":
                raise ValueError("it divides by an operator; write a power, as in |D|^(-1) u")
            parts[target] = _applied(parts[at], parts[target])
            if at == 0 and signs[1] == "/":
                parts[0] = Node("number", "1")
            else:
                del parts[at], signs[at], enclosed[at]
                target -= 1


def _is_local(operator: Node) -> bool:
    return all(node.text.startswith("∂") for node in operator.walk() if node.kind == "operator")


def _applied(operator: Node, operand: Node) -> Node:
    """Returns the operator acting on the operand. A plain ∂_x^3 u becomes u_xxx."""
    base, count = operator, "1"
    if operator.kind == "sign":
        return Node("sign", operator.text, (_applied(operator.parts[0], operand),))
    if operator.kind == "power" and operator.parts[1].kind == "number":
        base, count = operator.parts[0], operator.parts[1].text
    is_derivative = base.kind == "operator" and base.text.startswith("∂")
    if not (is_derivative and count.isdigit() and 0 < int(count) <= limits.DERIVATIVES):
        return Node("apply", "", (operator, operand))
    letters = base.text[1:] * int(count)
    if operand.kind == "derivative":
        return operand._replace(text=operand.text + letters)
    return Node("derivative", letters, (operand,))
