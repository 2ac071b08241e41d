"""The reasons why an accuracy cannot be met."""

from enum import StrEnum, auto


class Obstacle(StrEnum):
    ROUGH = auto()  # u0 or a term needs too many modes, or makes too many fast waves.
    FAST_TERMS = auto()  # A forcing or a coefficient changes too quickly in time.
    NARROW_TERMS = auto()  # One of them has a feature in x that no grid resolves.
    FAST_WAVES = auto()  # Resolving the fast waves of a smooth u0 would pass the limit on work.
    ROUND_OFF = auto()
    SENSITIVE = auto()  # A twin pass has shown that the solution amplifies round-off.
    UNCONVERGED = auto()  # The passes do not converge, and no cause was found.
    N = auto()  # The limit on n.
    WORK = auto()  # The limit on work.
    RANGE = auto()  # Steps too small, or values too large, for double precision.
    DOMAIN = auto()  # u has left the domain of a function.
    ILL_POSED = auto()  # N amplifies ever shorter waves ever faster.
    ENDS = auto()  # On the whole line, runs on ever longer periods do not come to agree.
    BLOW_UP = auto()
    UNDECIDED = auto()  # A collapse that might still be arrested, and is too costly to follow.


COLLAPSES = (Obstacle.BLOW_UP, Obstacle.UNDECIDED)
