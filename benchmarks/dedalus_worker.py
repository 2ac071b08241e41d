"""Solves problems with Dedalus, one for each line of JSON on its input. It does not import gkdv."""

import json
import logging
import sys
import time
from typing import Any

import numpy as np

logging.disable(logging.INFO)  # Dedalus logs to the output, from its import on.
DEALIAS = 3 / 2


def solve(
    equation: str, u0: str, domain: list[float], t_end: float, scheme: str, n: int, steps: int
) -> dict[str, Any]:
    """Returns the last values on a grid of 2 n points, and the seconds that the steps took."""
    import dedalus.public as d3

    coordinate = d3.Coordinate("x")
    distributor = d3.Distributor(coordinate, dtype=np.float64)
    basis = d3.RealFourier(coordinate, size=n, bounds=domain, dealias=DEALIAS)
    u, bump = (distributor.Field(name=name, bases=basis) for name in ("u", "bump"))
    for field, formula in ((u, u0), (bump, "0.3 * np.exp(-x**2 / 4)")):
        field.change_scales(2)
        field["g"] = eval(formula, {"np": np, "x": distributor.local_grid(basis, scale=2)})
        field.change_scales(1)
    names = {"u": u, "bump": bump, "dx": lambda f: d3.Differentiate(f, coordinate)}
    names["force"] = d3.Differentiate(bump, coordinate).evaluate()
    problem = d3.IVP([u], namespace=names)
    problem.add_equation(equation)
    solver = problem.build_solver(getattr(d3, scheme))
    start = time.process_time()
    with np.errstate(all="ignore"):
        for _ in range(steps):
            solver.step(t_end / steps)
    seconds = time.process_time() - start
    u.change_scales(2)
    return {"values": u["g"].tolist(), "seconds": seconds}


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(solve(**json.loads(line))), flush=True)
