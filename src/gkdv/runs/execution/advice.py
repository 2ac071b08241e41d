"""Says what to change after a fixed-step run has failed."""

import math

from gkdv.numerics.analysis import contraction
from gkdv.numerics.stepping.status import LEFT_DOMAIN
from gkdv.runs.files.store import Record
from gkdv.runs.specs.spec import RunSpec
from gkdv.runs.specs.task import Task


def failure_message(spec: Task, run: Record) -> str:
    """Says why a result is not complete and, if that can be told, what to change."""
    if not isinstance(spec, RunSpec):
        return str(run.attrs["reason"])
    values = "".join(f"{name} = {value:g}, " for name, value in spec.problem.parameters.items())
    return (
        f"{spec.scheme.name} failed at {values}n = {spec.n}, tau = {spec.tau:g}: "
        f"{run.attrs['reason']}. {_advice(spec, run)}"
    )


def _advice(spec: RunSpec, run: Record) -> str:
    general = "Lower tau; if the failure stays at the same time, the solution itself may blow up."
    if run.attrs["status"] == LEFT_DOMAIN:
        return (
            "If that stays so with a lower tau and a higher n, it is the solution itself or its "
            "round-off that leaves; for a u that touches 0, write abs(u) under a root."
        )
    if "t" in spec.model.variables and spec.tau * spec.model.mean_damping > 1:
        return (
            "In an equation with t, the damping of the mean is stepped explicitly, so take tau "
            f"below {1 / spec.model.mean_damping:.2g}."
        )
    # The contraction rate is known only for a polynomial flux.
    if spec.model.is_general or spec.fixed_point is None or run.attrs["status"] != "diverged":
        return general
    states = [spec.u0.state(spec.n), *run.states[-1:]]
    length, weight = spec.u0.length, spec.scheme.declared("implicit_weight", 0.5)
    rates = [contraction.contraction_rate(u, spec.model, spec.tau, length, weight) for u in states]
    rate = max(rates)
    worst = states[rates.index(rate)]
    safe = contraction.tau_for_rate(worst, spec.model, length, contraction.SAFE_RATE, weight)
    if 0 < safe < spec.tau:
        unit = 10.0 ** (math.floor(math.log10(safe)) - 1)
        return (
            f"Its contraction rate is {rate:.3g} and must stay below 1; try tau = "
            f"{safe // unit * unit:.2g}, where it is {contraction.SAFE_RATE} or less."
        )
    if run.attrs["failed_step"] == 0 and rate < 1:
        return (
            f"Its contraction rate is only {rate:.3g}, so the tolerance was out of reach: "
            "raise max_iterations, or lower gamma0 or tau."
        )
    return f"Its contraction rate was {rate:.3g} at the last saved time and then grew. {general}"
