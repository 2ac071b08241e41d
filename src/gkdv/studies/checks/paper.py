"""What the paper of Li, Wang and Zhao states, for comparison. No result is computed from it."""

import math
from dataclasses import replace

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.framework.context import Context

EPS = ["1/10", "1/20", "1/40", "1/80", "1/160"]
SCHEMES = ["cn", "lawson-rk2"]

NUMBERS = {
    "snapshots": "Figure 1",
    "temporal": "Figure 2",
    "spatial": "Figure 3",
    "conservation_cn": "Figure 4",
    "conservation_lawson-rk2": "Figure 5",
    "long_time": "Figure 6",
    "step_size_vs_n": "Table 1",
    "step_size_vs_eps": "Table 2",
}

BREAKING_TIME = 4 / (3 * math.sqrt(3) * 1.1**4)  # The closed form for the paper's problem.

TABLE_SETTINGS = {"t_end": 0.5, "gamma0": 3, "tolerance": 1e-12, "max_iterations": 100_000}
_INVERSE_TAU = (4, 8, 16, 32, 64, 128)
_COLUMNS = (16, 32, 64, 128, 256, 512)
# In each row, this many cells from the left are Y and the rest N(0), but for one N(30).
_CONVERGING = {"vs_n": (1, 1, 2, 3, 4, 5), "vs_eps": (0, 1, 2, 3, 3, 4)}
_LATE_FAILURES = {(1 / 64, 512, 1 / 128): "N(30)"}


def table_cells() -> dict[tuple[float, int, float], str]:
    """Tables 1 and 2, by (tau, n, eps)."""
    cells = {}
    for table, counts in _CONVERGING.items():
        for inverse_tau, count in zip(_INVERSE_TAU, counts, strict=True):
            for place, column in enumerate(_COLUMNS):
                n, eps = (column, 1 / 512) if table == "vs_n" else (512, 1 / column)
                cells[1 / inverse_tau, n, eps] = "Y" if place < count else "N(0)"
    return cells | _LATE_FAILURES


def is_its_problem(context: Context) -> bool:
    """Compares by value, so that any spelling of the paper's equation and u0 counts."""
    domain, points, names = (-math.pi, math.pi), 4099, context.statement.names_by_key
    if context.domain != domain or "eps" not in names["equation"] - names["u0"]:
        return False
    try:
        problem = context.problem(0.1)
    except ValueError:  # A sweep's parameters need have no one value.
        return False
    expected = 1.1 * np.sin(space.grid(points, domain) + math.pi)
    is_its_u0 = np.abs(problem.u0.sample(points) - expected).max() < 1e-13
    return bool(is_its_u0 and problem.model.paper_form == (5, 0.1))


def critical_time_check(breaking_time: float) -> Check:
    """Checks the paper's critical time. Only the exact breaking time fails it in a known way."""
    check = judge(
        "critical_time",
        "The paper: the critical time lies between 0.3 and 0.4.",
        "breaking time of the Hopf equation",
        breaking_time,
        lowest=0.3,
        highest=0.4,
        note="The paper reads its value off plots, where the first ripples show.",
    )
    if not math.isclose(breaking_time, BREAKING_TIME, rel_tol=1e-9):
        return check
    return replace(
        check,
        known_difference="The paper reads a critical time of 0.3 to 0.4 off its plots, and we "
        f"give the exact breaking time, {BREAKING_TIME:.6g}.",
    )
