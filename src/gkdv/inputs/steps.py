"""Reads a time step, which may be tied to the grid or to the problem, as in h/4 or eps/10."""

from collections.abc import Iterable

from gkdv.inputs import values
from gkdv.inputs.expressions.formula import Formula, names_in
from gkdv.inputs.expressions.names import find_name, suggestion
from gkdv.inputs.problem import Parameters, Problem
from gkdv.inputs.statement import Statement
from gkdv.inputs.values import Number, about

OF_THE_GRID = ("h", "n")  # h is the period over n.


def read_step(value: object) -> Number:
    """Returns a positive number, or the one spelling of a formula that still needs values."""
    if isinstance(step := values.number_or_formula(value), str):
        return Formula(step, names_in(step)).canonical
    return values.positive(value)


def read_steps(given: object) -> list[Number]:
    """Returns each step once. Numbers alone are sorted, the largest first."""
    steps = list(dict.fromkeys(map(read_step, values.entries(given))))
    return steps if has_formula(steps) else sorted(steps, reverse=True)


def has_formula(steps: Iterable[object]) -> bool:
    return any(isinstance(step, str) for step in steps)


def spelled(step: Number) -> str:
    return step if isinstance(step, str) else values.spell(step)


def parameters_in(steps: Iterable[object], given: Iterable[str]) -> set[str]:
    """Returns those of the `given` parameters that these steps use."""
    given = set(given)
    formulas = (step for step in steps if isinstance(step, str))
    names = {name for step in formulas for name in names_in(step, (), {*OF_THE_GRID, *given})}
    return {name for name in given if find_name(name, names)}


def step_at(
    step: Number, n: int, problem: Problem, statement: Statement, fixed: Parameters
) -> float:
    """Returns the step of one run. `fixed` holds the parameters that the problem may not need."""
    if not isinstance(step, str):
        return step
    numbers = {name: fixed[name] for name in fixed if not find_name(name, problem.parameters)}
    numbers |= problem.parameters
    own, length = {*numbers, *statement.derived}, problem.u0.length
    grid, found = {"h": length / n, "n": float(n)}, {}
    with about("tau"):
        for name in sorted(names_in(step, (), {*grid, *own})):
            if name in grid and name in own:
                raise ValueError(_two_readings(step, name, length))
            if name in grid:
                found[name] = grid[name]
            elif find_name(name, own):
                found[name] = statement.value_of(name, numbers)
            else:
                raise ValueError(
                    f"{step:.60} has the unknown name {name:.60}; "
                    f"{suggestion(name, [*grid, *sorted(own)])} (h is the period over n)"
                )
        at = ", ".join(f"{name} = {value:g}" for name, value in found.items())
        with about(f"{step:.60} at {at}"):
            return values.positive(Formula(step, (), found)())


def _two_readings(step: str, name: str, length: float) -> str:
    period = repr(length).removesuffix(".0")
    meaning, other = {
        "h": ("the grid's spacing", f"({period}/n)"),
        "n": ("the resolution", f"({period}/h)"),
    }[name]
    return (
        f"in {step:.60}, {name} can be {meaning} or the problem's own {name}. For {meaning}, write "
        f"{other} in its place. For the problem's, rename that, or give it a second name, as in "
        f"parameters: {{{name}0: {name}}}"
    )
