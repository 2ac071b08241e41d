"""A run is a pure function of its spec, and is named by it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from gkdv.inputs import limits
from gkdv.inputs.expressions.equation_text import model_label
from gkdv.inputs.fingerprint import digest
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import Profile
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.inputs.values import spell
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral.products import padded_size
from gkdv.numerics.stepping.loop import TIME_ROUND_OFF, step_count
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.specs import cost


@dataclass(frozen=True)
class Spec:
    """What runs with a given n and tau share with runs to an accuracy."""

    folder: ClassVar[str] = "runs"

    problem: Problem
    times: tuple[float, ...]  # Increasing, and the last is t_end.

    @property
    def u0(self) -> Profile:
        return self.problem.u0

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def t_end(self) -> float:
        return self.times[-1]


@dataclass(frozen=True)
class RunSpec(Spec):
    """Made by `run_spec`, which checks it and brings it to its one canonical form."""

    scheme: Scheme
    n: int
    tau: float
    fixed_point: FixedPoint | None  # None unless the scheme iterates.
    compiled: bool

    @property
    def steps(self) -> int:
        return step_count(self.t_end, self.tau)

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

    @cached_property
    def name(self) -> str:
        """A readable label, and a hash of the spec and of the code that runs it."""
        numbers = {"n": self.n, "tau": self.tau, "t": self.t_end}
        return file_stem(self.scheme, self.model, numbers, self.canonical())

    @property
    def seconds(self) -> float:
        evaluations = self.steps * _evaluations_per_step(self.scheme, self.fixed_point)
        degree = self.model.degree
        saving = 3 * len(self.times) * cost.evaluation_seconds(self.n, degree, False)
        each = cost.evaluation_seconds(self.n, degree, self.compiled)
        if not self.scheme.is_fused:
            each += cost.unfused_seconds(self.n)
        return cost.START_SECONDS + evaluations * each + saving

    @property
    def file_bytes(self) -> int:
        return cost.file_bytes(self.n, len(self.times))

    @property
    def memory_bytes(self) -> int:
        return cost.memory_bytes(self.n, self.model.degree, len(self.times))


def file_stem(scheme: Scheme, model: Model, numbers: dict[str, Any], canonical: object) -> str:
    equation = [] if model.paper_form else [model_label(model)]
    numbers = (model.canonical() if model.paper_form else {}) | numbers
    spelled = {key: v if isinstance(v, str) else spell(v) for key, v in numbers.items()}
    parts = (f"{key}{text.replace('/', 'over')}" for key, text in spelled.items())
    hashed = digest([canonical, scheme.code])
    return "_".join([scheme.name, *equation, *parts, hashed]).replace("+", "")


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
    times, degree = saved_times(save_times, t_end), problem.model.degree
    if refusal := scheme.refusal(problem.model):
        raise ValueError(f"scheme: {refusal}")
    _check_limits(degree, n, tau, times)
    used_fixed_point = fixed_point if scheme.iterates else None
    if compiled is None:
        # Save times play no part, so that adding some cannot change the result's last bits.
        evaluations = step_count(t_end, tau) * _evaluations_per_step(scheme, used_fixed_point)
        seconds = evaluations * cost.evaluation_seconds(n, degree, False)
        compiled = seconds > cost.COMPILE_ABOVE_SECONDS
    return RunSpec(problem, times, scheme, n, tau, used_fixed_point, compiled)


def spec_from(canonical: dict[str, Any], scheme: Scheme, problem: Problem) -> RunSpec:
    """The inverse of `RunSpec.canonical`."""
    return run_spec(
        scheme=scheme,
        problem=problem,
        **{key: canonical[key] for key in ("n", "tau", "t_end", "save_times")},
        fixed_point=FixedPoint(**{k: v for k, v in canonical.items() if k in FixedPoint._fields}),
        compiled=canonical["engine"] == "compiled",
    )


def saved_times(save_times: Iterable[float] | None, t_end: float) -> tuple[float, ...]:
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


def _check_limits(k: int, n: int, tau: float, times: tuple[float, ...]) -> None:
    if (steps := times[-1] / tau) > limits.STEPS:
        raise ValueError(
            f"tau: {tau:g} makes {steps:.3g} steps to t = {times[-1]:g}, past the limit of "
            f"{limits.STEPS:.0e}; raise tau or lower the end time"
        )
    if (points := padded_size(n, k)) > limits.PADDED_POINTS:
        raise ValueError(
            f"n: {n} with k = {k} needs a grid of {points:,} points, past the limit of "
            f"{limits.PADDED_POINTS:,}; lower n or k"
        )
    if (size := cost.file_bytes(n, len(times))) > limits.RUN_BYTES:
        raise ValueError(
            f"save_times: {len(times)} times at n = {n} make {size / 2**30:.0f} GiB, past the "
            f"limit of {limits.RUN_BYTES >> 30} GiB for a run; save fewer times"
        )
