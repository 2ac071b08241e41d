"""Text into a Python syntax tree that holds nothing but arithmetic."""

import ast
import re
import warnings

from gkdv.inputs import limits
from gkdv.inputs.expressions.formula_functions import ALIASES, FUNCTIONS

_SYMBOLS = str.maketrans(
    {
        **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-"),
        **dict.fromkeys("\N{MIDDLE DOT}\N{DOT OPERATOR}\N{MULTIPLICATION SIGN}", "*"),
        "\N{GREEK SMALL LETTER PI}": "pi",
        "\N{SUPERSCRIPT TWO}": "^2",
        "\N{SUPERSCRIPT THREE}": "^3",
    }
)
_MANTISSA = r"(?<![\w.])(?:\d+\.?\d*|\.\d+)"
_NUMBER = rf"(?>{_MANTISSA}(?:[eE][-+]?\d+)?)"
_NAME = r"(?<![\w.])[^\W\d]\w*+"
_DIALECTS = (
    (r"\b(?:np|numpy|math|(?:scipy\.)?special)\.(?=[a-z])", ""),
    (r"\.(?=[*/^])", ""),  # MATLAB's .* and its kin.
    (rf"({_MANTISSA})[dD]([-+]?\d+)\b", r"\1e\2"),  # Fortran's 1d-3.
)
_LAMBDA = "_lambda_"  # A common parameter, and a keyword of Python.
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)


def parse(text: str, *, long_sums: bool = False) -> ast.expr:
    """A tree of real numbers, names, + - * / ** and plain calls. The names are not checked.

    It is at most FORMULA_DEPTH deep. With `long_sums`, left operands do not count towards that,
    and must be walked by `chain`, not by recursion.
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise ValueError(
            f"the formula has {len(text):,} characters; the limit is {limits.FORMULA_LENGTH:,}"
        )
    source = " ".join(text.translate(_SYMBOLS).split())
    for pattern, replacement in _DIALECTS:
        source = re.sub(pattern, replacement, source)
    try:
        tree = _python_tree(source)
        if tree is None or any(map(_calls_no_name, ast.walk(tree))):
            raise ValueError(f"cannot read {text[:80]!r} as arithmetic; {_advice(source)}")
    except (RecursionError, MemoryError):
        raise _too_large() from None
    _check(tree, 0, long_sums)
    return tree


def chain(node: ast.expr) -> tuple[ast.expr, list[ast.BinOp]]:
    """The first operand of a + b - c ..., and the operations in the order they apply."""
    links = []
    while isinstance(node, ast.BinOp):
        links.append(node)
        node = node.left
    return node, links[::-1]


def _python_tree(source: str) -> ast.expr | None:
    python = re.sub(r"\blambda\b", _LAMBDA, source.replace("^", "**"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return None if "#" in source else ast.parse(python, mode="eval").body
    except (SyntaxError, ValueError):
        return None


def _calls_no_name(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and not isinstance(node.func, ast.Name)


def _too_large() -> ValueError:
    return ValueError(
        f"the formula is past a limit: it nests more than {limits.FORMULA_DEPTH} operations, or "
        f"has more than {limits.FORMULA_TERMS:,} terms in a row"
    )


def _check(node: ast.expr, depth: int, long_sums: bool) -> None:
    first, links = chain(node)
    depth += bool(links) if long_sums else len(links)
    if depth > limits.FORMULA_DEPTH or len(links) >= limits.FORMULA_TERMS:
        raise _too_large()
    refusal = "only arithmetic is allowed: numbers, + - * / ^, brackets and functions as in sin(x)"
    for link in links:
        if not isinstance(link.op, _OPERATORS):
            raise ValueError("write mod(a, b) for a % b" * isinstance(link.op, ast.Mod) or refusal)
        _check(link.right, depth, long_sums)
    match first:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if abs(value) > 1e308:
                raise ValueError("a number in it is too large for double precision")
        case ast.Name():
            first.id = "lambda" if first.id == _LAMBDA else first.id
        case ast.UnaryOp(op=op) if isinstance(op, _OPERATORS):
            _check(first.operand, depth + 1, long_sums)
        case ast.Call(keywords=[]):
            for part in (first.func, *first.args):
                _check(part, depth + 1, long_sums)
        case ast.Tuple():
            raise ValueError("a comma is not a decimal point here; write 0.5, not 0,5")
        case ast.Compare() | ast.IfExp():
            raise ValueError(f"{refusal}; for x > a write heaviside(x - a)")
        case _:
            raise ValueError(refusal)


def _advice(source: str) -> str:
    """The spelling that works, where the text is written as on paper."""
    mended = re.sub(r"^(?:u_?0?(?:\([x, t0]*\))? ?=|@\(x\)|lambda x:) ?", "", source)
    mended = mended.translate(str.maketrans("[]{}", "()()")).rstrip("; ")
    mended = _signs_inserted(_powers_moved(re.sub(r"\|([^|]+)\|", r"abs(\1)", mended)))
    tree = _python_tree(mended)
    if tree and mended != source and not any(map(_calls_no_name, ast.walk(tree))):
        if len(mended) > 200:
            return "put * between factors, and write sin(x)^2 for sin^2(x)"
        divisor = ", with brackets round a divisor that is a product" * ("/" in mended)
        return f"write {mended}{divisor * (mended.count('*') > source.count('*'))}"
    return (
        "check the brackets, write 2*pi for 2pi and sin(x)^2 for sin^2 x, "
        "and leave out leading zeros and decimal commas"
    )


def _is_function(name: str) -> bool:
    return name.lower() in FUNCTIONS or name.lower() in ALIASES


def _powers_moved(source: str) -> str:
    """sech^2(x) into sech(x)^2. A power of -1 stays, since it may mean the inverse."""
    pattern = rf"({_NAME}) ?(?:\^|\*\*) ?({_NUMBER}|\([\d./]+\)) ?(?=\()"
    for match in reversed(list(re.finditer(pattern, source))[: limits.FORMULA_DEPTH]):
        depth = 0
        for end in range(match.end(), len(source) * _is_function(match[1])):
            if not (depth := depth + (source[end] == "(") - (source[end] == ")")):
                moved = f"{match[1]}{source[match.end() : end + 1]}^{match[2]}"
                source = source[: match.start()] + moved + source[end + 1 :]
                break
    return source


def _signs_inserted(source: str) -> str:
    """2 pi (x + 1) into 2*pi*(x + 1)."""
    source = re.sub(rf"({_NUMBER})(?=[^\W\d_])", r"\1*", source)
    return re.sub(
        rf"({_NUMBER}|{_NAME}|\)) ?(?=[^\W\d_]|\()|(\))(?=\d)",
        lambda match: match[0] if _is_function(match[0].strip()) else f"{match[0].strip()}*",
        source,
    )
