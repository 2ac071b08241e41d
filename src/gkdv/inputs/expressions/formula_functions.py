"""The names by which a formula may call functions."""

from gkdv.numerics.expressions.functions import CONSTANTS, FUNCTIONS, JACOBI

ALIASES = {
    **{f"a{name[3:]}": name for name in FUNCTIONS if name.startswith("arc")},
    **{"ln": "log", "minimum": "min", "maximum": "max", "fabs": "abs", "absolute": "abs"},
}
# Names that are refused, with what they most likely mean.
OTHER_NAMES = {
    **{"sine": "sin", "cosine": "cos", "tangent": "tan", "tg": "tan", "cosec": "csc"},
    **{"cosech": "csch", "sgn": "sign", "step": "heaviside", "arsinh": "arcsinh"},
    **{"arcosh": "arccosh", "artanh": "arctanh", "ellipj": "sn, cn or dn"},
}
# Those that are not listed take one argument.
SIGNATURES = {
    **dict.fromkeys(("min", "max", "mod"), ("a, b",)),
    **dict.fromkeys(JACOBI, ("u, m",)),
    "arctan2": ("y, x",),
    "heaviside": ("x", "x, value at 0"),
}
RESERVED = frozenset({*CONSTANTS, *FUNCTIONS, *ALIASES})
