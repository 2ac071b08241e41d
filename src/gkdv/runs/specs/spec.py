"""The spec of a fixed-step run: one with a given scheme, n and tau."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from gkdv.inputs import limits
from gkdv.inputs.problem import Problem
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.numerics.equation.model import Model
from gkdv.numerics.stepping.loop import TIME_ROUND_OFF, step_count
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.identity import names
from gkdv.runs.specs import cost
from gkdv.runs.specs.task import Task


@dataclass(frozen=True)
class RunSpec(Task):
    """A fixed-step run. `run_spec` checks one and brings it to its canonical form."""

    scheme: Scheme
    n: int
    tau: float
    fixed_point: FixedPoint | None  # None unless the scheme iterates.
    compiled: bool

    @property
    def steps(self) -> int:
        return step_count(self.t_end, self.tau)

    @property
    def given_scheme(self) -> Scheme:
        return self.scheme

    @property
    def given_n(self) -> int:
        return self.n

    @property
    def given_steps(self) -> int | None:
        return self.steps

    def canonical(self) -> dict[str, Any]:
        return {
            "scheme": self.scheme.name,
            **self.problem.canonical(),
            "n": self.n,
            "tau": self.tau,
            "t_end": self.t_end,
            "save_times": list(self.times),
            **(self.fixed_point._asdict() if self.fixed_point else {}),
            "engine": "compiled" if self.compiled else "numpy",
        }

    @classmethod
    def from_canonical(
        cls, canonical: dict[str, Any], problem: Problem, scheme: Scheme | None
    ) -> Self:
        assert scheme is not None
        iteration = {key: canonical[key] for key in FixedPoint._fields if key in canonical}
        return cls(
            problem,
            tuple(canonical["save_times"]),
            scheme,
            canonical["n"],
            canonical["tau"],
            FixedPoint(**iteration) if iteration else None,
            canonical["engine"] == "compiled",
        )

    @property
    def label(self) -> str:
        numbers = {"n": self.n, "tau": self.tau, "t": self.t_end}
        return names.label(self.scheme.file_name, self.model, numbers)

    @property
    def runs_compiled(self) -> bool:
        return self.compiled

    @property
    def expected_n(self) -> int:
        return self.n

    @property
    def seconds(self) -> float:
        evaluations = self.steps * _evaluations_per_step(self.scheme, self.fixed_point)
        saving = 3 * len(self.times) * cost.evaluation_seconds(self.n, self.model, False)
        each = cost.evaluation_seconds(self.n, self.model, self.compiled)
        if not self.scheme.is_fused:
            each += cost.unfused_seconds(self.n)
        return cost.START_SECONDS + evaluations * each + saving

    @property
    def file_bytes(self) -> int:
        return cost.file_bytes(self.n, len(self.times))

    @property
    def memory_bytes(self) -> int:
        return cost.memory_bytes(self.n, self.model, len(self.times))


def run_spec(
    *,
    scheme: Scheme,
    problem: Problem,
    n: int,
    tau: float,
    t_end: float,
    save_times: Iterable[float] | None = None,
    fixed_point: FixedPoint,
    compiled: bool | None = None,
) -> RunSpec:
    """Takes values that are each valid, and raises ValueError if together they are not."""
    if problem.is_open:
        raise ValueError(
            'boundary: "open" cannot be solved with a given n and tau, since gkdv must choose how '
            "much of the line to compute; give `accuracy` in their place"
        )
    times = saved_times(save_times, t_end)
    problem.check(t_end)
    if refusal := scheme.refusal(problem.model):
        raise ValueError(f"scheme: {refusal}")
    _check_limits(problem.model, n, tau, times)
    used_fixed_point = fixed_point if scheme.iterates else None
    if compiled is None:
        # Save times play no part, so that adding some cannot change the result's last bits.
        evaluations = step_count(t_end, tau) * _evaluations_per_step(scheme, used_fixed_point)
        compiled = cost.is_worth_compiling(evaluations, n, problem.model)
    return RunSpec(problem, times, scheme, n, tau, used_fixed_point, compiled)


def saved_times(save_times: Iterable[float] | None, t_end: float) -> tuple[float, ...]:
    """Returns the times in order and each once, with t_end last."""
    times = [t_end]
    for t in sorted((0.0,) if save_times is None else save_times, reverse=True):
        if t > t_end * (1 + TIME_ROUND_OFF):
            raise ValueError(f"save_times: {t} is past t_end = {t_end}; drop it or raise t_end")
        if t < times[-1] * (1 - TIME_ROUND_OFF):
            times.append(t)
    return tuple(reversed(times))


def _evaluations_per_step(scheme: Scheme, fixed_point: FixedPoint | None) -> int:
    if fixed_point and not fixed_point.extrapolate:
        return cost.PROBING_EVALUATIONS
    return scheme.declared("evaluations", cost.USER_EVALUATIONS)


def _check_limits(model: Model, n: int, tau: float, times: tuple[float, ...]) -> None:
    if (steps := times[-1] / tau) > limits.STEPS:
        raise ValueError(
            f"tau: {tau:g} makes {steps:.3g} steps to t = {times[-1]:g}, past the limit of "
            f"{limits.STEPS:.0e}; raise tau or lower the end time"
        )
    if (points := model.nonlinear.points(n)) > limits.PADDED_POINTS:
        raise ValueError(
            f"n: {n} with k = {model.nonlinear.max_factors} needs a grid of {points:,} points, "
            f"past the limit of {limits.PADDED_POINTS:,}; lower n or k"
        )
    if model.is_general and (size := cost.memory_bytes(n, model, 0)) > limits.RUN_BYTES:
        raise ValueError(
            f"n: {n} with these terms needs {size / 2**30:.0f} GiB, past the limit of "
            f"{limits.RUN_BYTES >> 30} GiB for a run; lower n"
        )
    if (size := cost.file_bytes(n, len(times))) > limits.RUN_BYTES:
        raise ValueError(
            f"save_times: {len(times)} times at n = {n} make {size / 2**30:.0f} GiB, past the "
            f"limit of {limits.RUN_BYTES >> 30} GiB for a run; save fewer times"
        )
