"""The TeX commands and environments that are understood, and the marks that stand for them."""

from gkdv.inputs.expressions.names import GREEK, RESERVED

GAP = "\N{OPEN BOX}"  # A wide space, such as \quad, which may set off a number or a condition.
ROW = "\N{RETURN SYMBOL}"  # The end of a row, which TeX writes with two backslashes.
FRACTION = "⟦⟧"  # These enclose a fraction. Unlike brackets, they do not end a function's argument.
BRACES = "⦃⦄"  # These enclose a group of TeX, which a reader of the printed formula does not see.

# The commands that stand for a name, and those that stand for a sign.
NAMES = {
    **{name: name for name in (*GREEK, *RESERVED) if name != "e"},
    **{f"var{name}": name for name in ("theta", "kappa", "rho", "sigma", "phi")},
    **{"epsilon": "eps", "varepsilon": "eps", "ell": "l", "hbar": "hbar", "forall": "for"},
    **{"partial": "∂", "nabla": "∇"},
}
SIGNS = {
    **dict.fromkeys(("times", "ast", "*"), "*"),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    **dict.fromkeys(("ge", "geq", "geqslant"), "≥"),
    **dict.fromkeys(("le", "leq", "leqslant"), "≤"),
    **{"{": "{", "}": "}", "lbrace": "{", "rbrace": "}", "lbrack": "[", "rbrack": "]"},
    **{"cdot": "·", "div": "/", "in": "∈", "infty": "∞", "gt": ">", "lt": "<", "ll": "<"},
    **{"neq": "≠", "_": "_", "cr": ROW, "newline": ROW},
}

SIZES = {"left", "right", "middle"}
SIZES |= {f"{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", *"lrm")}
# The commands of layout, each with the number of its arguments and the space that it leaves.
LAYOUT = {
    **dict.fromkeys((*SIZES, *",;:>! \n[]()", "thinspace", "enspace"), (0, " ")),
    **dict.fromkeys(("displaystyle", "textstyle", "rm", "it", "bf", "boxed"), (0, " ")),
    **dict.fromkeys(("nonumber", "notag", "limits", "nolimits"), (0, " ")),
    **dict.fromkeys(("quad", "qquad", "hfill", "eqno", "leqno"), (0, GAP)),
    **dict.fromkeys(("label", "tag", "color", "textcolor", "vphantom"), (1, " ")),
    **dict.fromkeys(("hspace", "phantom", "hphantom"), (1, GAP)),
}
# The environments, each with the number of its arguments. The first set are displays.
DISPLAYS = {
    **dict.fromkeys(("equation", "align", "flalign", "gather", "multline", "eqnarray"), 0),
    **dict.fromkeys(("displaymath", "math", "dmath", "subequations"), 0),
    **dict.fromkeys(("alignat", "xalignat", "IEEEeqnarray", "numcases"), 1),
}
ENVIRONMENTS = {
    **DISPLAYS,
    **dict.fromkeys(("aligned", "gathered", "multlined", "split", "cases", "dcases", "matrix"), 0),
    **dict.fromkeys(("alignedat", "array"), 1),
}

FRACTIONS = {"frac", "dfrac", "tfrac", "cfrac", "nicefrac"}
ANNOTATIONS = {"underbrace", "overbrace"}
# These change nothing but the look of their argument.
FONTS = {"mathrm", "mathit", "mathop", "text", "textrm", "textit", "mbox", "hbox", "lefteqn"}
# A letter that the pattern matches in these fonts, or under an accent, is not the plain letter.
ORNATE_FONTS = {
    **dict.fromkeys(("mathcal", "cal", "mathscr", "mathfrak", "mathbb"), "[A-Za-z]"),
    **dict.fromkeys(("mathbf", "mathsf", "boldsymbol", "bm", "operatorname"), "[A-Z]"),
}
ACCENTS = {"hat", "widehat", "tilde", "widetilde", "bar", "overline"}

WITH_ARGUMENTS = {*FRACTIONS, *ANNOTATIONS, *FONTS, *ORNATE_FONTS, *ACCENTS, "sqrt", "over"}
KNOWN = {*NAMES, *SIGNS, *LAYOUT, *WITH_ARGUMENTS, "begin", "end"}
