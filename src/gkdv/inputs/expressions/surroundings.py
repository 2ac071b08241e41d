"""Parts mathematics from what surrounds it in a paper or on a web page.

Something is dropped only where it cannot be part of the mathematics. Where it can, as the (2.1)
before u_t can be a factor, the text is refused with both readings.
"""

import re
from collections.abc import Collection

from gkdv.inputs.expressions.names import function_name
from gkdv.inputs.expressions.tex_commands import DISPLAYS, GAP, ROW

_BLANK = f" \n{GAP}"
_CLOSERS = {"\\[": "\\]", "\\(": "\\)", "“": "”", "«": "»", "\u2018": "\u2019", "<math": "</math>"}
_OPENER = re.compile(
    rf"\\\\|\\begin ?(\{{(?:{'|'.join(DISPLAYS)})\*?\}})|(```)(?:latex|tex|math|text)?\b"
    r"|(<math)\b[^<>]*>|(\$\$|```|\\[\[(]|[$`\"“«\u2018]|(?<![\w)}])')"
)
# The number of an equation or of a reference, and any label, which may be a word or a star too.
_NUMBER = r"(?:\( ?(?:[A-Z]\.)?\d+(?:[.-]\d+)*[a-z]?'? ?\)|\[\d+\])"
_LABEL = rf"(?:{_NUMBER}|\( ?(?:[A-Za-z]+\d*|\*+) ?\))"
_BULLET = r"(?:[•◦▪●■]|[*+·#]+\s|(?:\d\d?|[a-h])\)\s|\\item\b)"
# Next to delimiters, a dash, a list's number and a label cannot be part of the mathematics either.
_LINE_STARTS = re.compile(rf"\n(?: *+(?:{_BULLET}|(?:-|\d+\.|{_LABEL}:?)\s))+")
_DASH = r"[\s>•*]*[-\u2013\u2212]\s"
_LONE_NAME = re.compile(r"[\s\\\w{}]*(?:\([xt, ]+\))?")  # As in "where $u(x, t)$ is the height".
_MARKUP = re.compile(r"\\(?:label|tag|cite\w*|\w*ref)\*?\{[^{}]*\}|\{#[^{}]*\}|\*\*|:math:")
_MATHEMATICS = re.compile(r"[=^∂∈<>≤≥]|\S_\S|\\(?:partial|frac)|[\[(] ?-?\d+ ?,")

_SET = r"(?:[A-ZΩ]\w*(?:[\^_]\{?\+\}?)?|[\[(]0,(?:T|\+?∞)[\])])"
_PARAMETER = r"[^\W\dxt]\w*|t\w+|xi"
_BOUND = r"-?[\d.]+"
# What papers state beside an equation and sets no value, written without its spaces.
_CONDITION = re.compile(
    rf"[,;.]|forall|for|and|where|with|(?:in|on|\(?(?:x,t|t,x|\w+)\)?∈){_SET}(?:\*{_SET})?"
    rf"|0[<≤]t[<≤][T∞]|t(?:>=?|≥)0|-∞<x<\+?∞|{_LABEL}"
    rf"|(?:{_BOUND}[<≤])?(?:{_PARAMETER})(?:[<>]=?|[≤≥≠]){_BOUND}"
    r"|(\w+)\((?:x,0|0,x)\)=\1_?0\(x\)|(\w+)=\2\((?:x,t|t,x)\)|[()]"
)
_CONDITIONS_START = re.compile(
    rf"\b(?P<word>for|in|on|where|with)\b|(?:\b[xt]|\([xt], ?[xt]\)|\( ?[xt]) ?[∈>≥]"
    rf"|{GAP}(?=[^{GAP},;]*[=∈<>≤≥≠])|[][(){{}},;]"
)


def without_comments(text: str) -> str:
    """Drops each % and the rest of its line."""
    comment = re.compile(r"(?<!\\)((?:\\\\)*)%(.*)")
    # YAML folds several lines into one, and a comment would then swallow the terms after it.
    if "\n" not in text.strip() and (found := comment.search(text)):
        is_complete = re.search(r"= *0\W*$", text[: found.start()])
        goes_on = re.search(r"^ *[\d.]+(?!\w)|^\$|=|[-+](?: |\d|.*[_^\\∂]|\w+\()", found[2])
        if goes_on and not is_complete:
            raise ValueError(
                f"{found[0]:.40} can be a comment or hold more mathematics; delete the comment, "
                "and write mod(a, b) for a remainder"
            )
    return comment.sub(r"\1", text)


def within_delimiters(text: str, is_equation: bool, given: Collection[str]) -> str:
    """Returns what dollar signs, a display or quote marks enclose, if the rest only surrounds it.

    Other mathematics in the prose follows after semicolons, to be judged as conditions.
    """
    text = _without_rendered_copy(text)
    outside, inside = _split(text)
    if not inside:
        return text
    at = max(range(len(inside)), key=lambda at: ("=" in inside[at], inside[at].count("_")))
    main, others = inside[at], inside[:at] + inside[at + 1 :]
    lines = ["\n" + outside[0], *outside[1:]]  # The others start within a line.
    prose = [_LINE_STARTS.sub("\n", _MARKUP.sub(" ", each)).strip() for each in lines]
    before, after = prose[at], re.sub(rf"^[.,;]?\s*{_LABEL}", ".", prose[at + 1])
    if is_equation and "=" in main:
        for side in (before, after):
            if side in given or re.fullmatch(r"\d*\.?\d+", side):
                raise _inside_or_not(side)
        has_sign = {before[-1:], after[:1]} & {*"+-*/"}
        is_whole = not (has_sign or _MATHEMATICS.search(" ".join(prose)))
        others = [each for each in others if not _LONE_NAME.fullmatch(each)]
    else:
        is_whole = not (others or before or after.strip(" .,;"))
    # A dash is surely a bullet only before a whole equation. A formula may well be negated.
    is_bullet = is_whole and is_equation
    if not is_bullet and re.fullmatch(rf"{_DASH}.*|\s*-", outside[0] or " ", re.DOTALL):
        raise _inside_or_not("the -")
    if not is_whole:
        return text
    if not main.startswith("\\begin"):
        main = within_delimiters(main, is_equation, given)
    return " ; ".join([main, *others])


def _inside_or_not(what: str) -> ValueError:
    return ValueError(
        f"{what:.20} outside the delimiters can be part of the mathematics or not; move it inside "
        "them, or leave it out"
    )


def may_start_with_a_bullet(text: str) -> bool:
    """Whether the text starts with a dash and a space, and has no delimiters to explain them."""
    return bool(re.match(_DASH, text)) and not _split(text)[1]


def _without_rendered_copy(text: str) -> str:
    """Drops the flattened formula that a copy from Wikipedia has before its TeX."""
    found = re.match(r"([^\\${]*)\{\\(?:display|text)style", text)
    if not found or not (copy := re.sub(rf"^(?:\s*+{_BULLET})+", "", found[1]).strip()):
        return text
    if "=" in copy and "=" in text[found.end() :]:
        return text[found.end(1) :]
    if copy == "-" or copy[-1] not in "-+*/=(:":
        raise ValueError(
            f"{copy[-30:]!r} can be part of the TeX after it, or a label or a copy of it; leave "
            "it out, or else take away \\displaystyle"
        )
    return text


def _split(text: str) -> tuple[list[str], list[str]]:
    """Returns the stretches outside delimiters, and the one fewer that lie between those."""
    outside: list[str] = []
    inside: list[str] = []
    at = done = 0
    while found := _OPENER.search(text, at):
        at, opener = found.end(), found[found.lastindex or 0]
        closer = f"\\end{opener}" if found[1] else _CLOSERS.get(opener, opener)
        if not found.lastindex or (end := text.find(closer, at)) < 0:
            continue
        # An environment keeps its \begin, since arguments may follow that.
        content, between = text[found.start() if found[1] else at : end], text[done : found.start()]
        if inside and not between.strip():
            inside[-1] += GAP + content
        else:
            outside.append(between)
            inside.append(content)
        at = done = end + len(closer)
    return [*outside, text[done:]], inside


def bare(text: str, is_equation: bool, given: Collection[str]) -> str:
    """Returns translated text as one line, without bullets, labels and conditions."""
    if text.count("{") > text.count("}"):
        text = re.sub(rf"\{{(?=\s*{GAP})", "", text, count=1)  # It is the one brace of a system.
    text = _without_opening(text.lstrip(_BLANK), is_equation, given)
    rows = [_without_labels(row, is_equation, given) for row in text.split(ROW)]
    text = _joined([row for row in rows if row.strip(_BLANK)])
    if is_equation:
        text = _without_labels(_without_conditions(text, given), is_equation, given)
    return " ".join(text.replace(GAP, " ").split())


def _without_opening(text: str, is_equation: bool, given: Collection[str]) -> str:
    """Drops the bullet, title or number with which the text starts."""
    if is_equation:
        text = re.sub(rf"^(?:\s*{_BULLET})*(?:[^=_∂:]*:(?!=))?[{_BLANK}]*", "", text)
    if found := re.match(rf"(?:{_LABEL}|\d+\.)\s*[{GAP}{ROW}][{_BLANK}]*+(?![+*·/^=_])", text):
        return text[found.end() :]
    # After the number of an equation, a copy from a web page may have no space at all.
    gap = r"\s*(?=[-\w∂∇(\[|⟦⦃\\])" if is_equation else r"\s+(?=-?[\w(\[|⟦⦃]|- ?⟦)"
    item = rf"(?:\d+\.|\([a-h]\))(?=\s)|[\d.]+(?=\s*{GAP})"
    if not (found := re.match(rf"({_NUMBER}|{item})(?:\s*{GAP})?{gap}(?!_)", text)):
        return text
    if found[1] in ("(1)", "1.") and text[found.end()] != "-":  # Both readings are the same.
        return text[found.end() :]
    raise _number_or_factor(found[1], "starts", "after")


def _without_labels(text: str, is_equation: bool, given: Collection[str]) -> str:
    """Drops the label at the end of the text, and in an equation at the end of any line."""

    def judge(found: re.Match[str]) -> str:
        before = text[: found.start()].rstrip(_BLANK)
        word = re.search(r"(\w*) ?(?:\^ ?(?:\{[^{}]*\}|\S+))?$", before[-60:])
        is_call = word and function_name(word[1]) and word[1] not in given
        if not before or before[-1] in "+-*·/^=([{|" or is_call:
            return found[0]
        if GAP in found[1] or "#" in found[1] or re.search(r"(?:[.,;]|[=>≥]\s*0)$", before):
            return found[3]
        is_number, has_value = re.fullmatch(_NUMBER, found[2]), found[2][-2] in given
        # A letter with a value is a factor in u_x(2a), but may be a label after a space.
        is_doubtful = found[1] and (is_number or len(found[2]) == 3) if has_value else is_number
        if is_equation and is_doubtful:
            raise _number_or_factor(found[2], "ends", "before")
        return found[0]

    end = "$" if is_equation else r"\Z"
    pattern = rf"(?<![{_BLANK}])([{_BLANK}#]*+)({_LABEL})([{_BLANK}.,;]*){end}"
    return re.sub(pattern, judge, text, flags=re.MULTILINE)


def _number_or_factor(label: str, place: str, side: str) -> ValueError:
    return ValueError(
        f"the {label:.20} that {place} it can be its number or a factor; leave a number out, and "
        f"put a * {side} a factor"
    )


def _joined(rows: list[str]) -> str:
    """Joins rows. A sign that stands on both sides of a break counts once."""
    text = ""
    for row in rows:
        if re.search(rf"- *[\n{GAP}][{_BLANK}]*-", row):
            raise ValueError(
                "a minus on both sides of a line break can be one minus or two; write - or + once"
            )
        last, first = text.rstrip(_BLANK)[-1:], row.lstrip(_BLANK)[0]
        if last and (last == first in "+-=/" or {last, first} <= {*"*·"}):
            row = row.lstrip(_BLANK)[1:]
        elif last not in "+-*·/=([{" and first not in "+-*·/=)]}":
            text += ";"  # With no sign between them, the second row is a statement of its own.
        text += GAP + row
    return text


def _refuse_a_shared_condition(before: str, rest: str) -> None:
    """Refuses `= f x, t > 0`, whose x can be a factor or belong to the condition."""
    found = re.search(rf"(\w+|[)\]}}])(?:\^\S+)?[{_BLANK}]+([xt]) ?$", before)
    if (
        found
        and re.match(r", ?[xt] ?[∈>≥]", rest)
        and found[1] != "0"
        and not function_name(found[1])
    ):
        raise ValueError(
            f"the {found[2]} before the comma can be a factor or belong to the condition after it; "
            "put a * before a factor, or leave the condition out"
        )


def _without_conditions(text: str, given: Collection[str]) -> str:
    """Drops what follows the equation, such as `, t > 0`, and refuses it if it sets a value."""
    depth, text = 0, re.sub(r"\s+", " ", text)
    for found in _CONDITIONS_START.finditer(text):
        before, rest = text[: found.start()], text[found.start() :]
        if found[0] in "([{)]}":
            depth += 1 if found[0] in "([{" else -1
        elif not depth and (found[0] in ",;" or "=" in before) and found["word"] not in given:
            if re.fullmatch(r"\d,\d", before[-1:] + rest[:2]):
                break  # The parser tells of decimal commas.
            if rest[0] == "(" and before.rstrip()[-1:] in {*"=+-*/"}:
                break  # It is a factor such as (t > 1), of which the parser tells too.
            if _CONDITION.sub("", re.sub(rf"\\[a-z]+ |[{_BLANK}⦃⦄]", "", rest)):
                shown = " ".join(rest.replace(GAP, " ").lstrip(",; ").split())
                is_equation = "=" in shown and re.search(r"_\d*[xt]|∂", shown)
                raise ValueError(
                    f"cannot use {shown[:60]!r} after the equation; give initial data as u0, the "
                    "interval as domain and values as parameters, and join a term by its sign"
                    + (". A system of equations is outside the family" if is_equation else "")
                )
            _refuse_a_shared_condition(before, rest)
            return before.rstrip(f".{_BLANK}")
    return text.rstrip(f".{_BLANK}")
