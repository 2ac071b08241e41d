"""A run is a pure function of its spec, and is named by it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from gkdv.inputs import limits
from gkdv.inputs.fingerprint import digest
from gkdv.inputs.profile import Profile
from gkdv.inputs.scheme_choice import Scheme
from gkdv.inputs.values import spell
from gkdv.numerics.loop import TIME_ROUND_OFF, step_count
from gkdv.numerics.products import padded_size
from gkdv.numerics.scheme import Builtin, FixedPoint
from gkdv.runs import cost


@dataclass(frozen=True)
class RunSpec:
    """Made by `run_spec`, which checks it and brings it to its one canonical form."""

    folder: ClassVar[str] = "runs"

    scheme: Scheme
    u0: Profile
    k: int
    eps: float
    n: int
    tau: float
    times: tuple[float, ...]  # Increasing, and the last is t_end.
    fixed_point: FixedPoint | None  # None unless the scheme iterates.
    compiled: bool

    @property
    def t_end(self) -> float:
        return self.times[-1]

    @property
    def steps(self) -> int:
        return step_count(self.t_end, self.tau)

    def canonical(self) -> dict[str, Any]:
        return {
            "scheme": self.scheme.name,
            "u0": self.u0.identity,
            "domain": list(self.u0.domain),
            "k": self.k,
            "eps": self.eps,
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
        return file_stem(
            self.scheme.name,
            {"k": self.k, "eps": self.eps, "n": self.n, "tau": self.tau, "t": self.t_end},
            digest([self.canonical(), self.scheme.code]),
        )

    @property
    def seconds(self) -> float:
        evaluations = self.steps * _evaluations_per_step(self.scheme, self.fixed_point)
        saving = 3 * len(self.times) * cost.evaluation_seconds(self.n, self.k, False)
        stepping = evaluations * cost.evaluation_seconds(self.n, self.k, self.compiled)
        return cost.START_SECONDS + stepping + saving

    @property
    def file_bytes(self) -> int:
        return cost.file_bytes(self.n, len(self.times))

    @property
    def memory_bytes(self) -> int:
        return cost.memory_bytes(self.n, self.k, len(self.times))


def file_stem(prefix: str, numbers: dict[str, float], hashed: str) -> str:
    parts = (f"{key}{spell(value).replace('/', 'over')}" for key, value in numbers.items())
    return "_".join([prefix, *parts, hashed]).replace("+", "")


def run_spec(
    *,
    scheme: Scheme,
    u0: Profile,
    k: int,
    eps: float,
    n: int,
    tau: float,
    t_end: float,
    save_times: Iterable[float] | None = None,
    fixed_point: FixedPoint,
    compiled: bool | None = None,
) -> RunSpec:
    """Takes values that are each valid, and raises ValueError if together they are not."""
    times = _times((0.0,) if save_times is None else save_times, t_end)
    _check_limits(k, n, tau, times)
    used_fixed_point = fixed_point if scheme.iterates else None
    if compiled is None:
        # Save times play no part, so that adding some cannot change the result's last bits.
        evaluations = step_count(t_end, tau) * _evaluations_per_step(scheme, used_fixed_point)
        compiled = evaluations * cost.evaluation_seconds(n, k, False) > cost.COMPILE_ABOVE_SECONDS
    return RunSpec(
        scheme, u0, k, eps, n, tau, times, used_fixed_point, compiled and scheme.is_builtin
    )


def spec_from(canonical: dict[str, Any], scheme: Scheme, u0: Profile) -> RunSpec:
    """The inverse of `RunSpec.canonical`."""
    return run_spec(
        scheme=scheme,
        u0=u0,
        **{key: canonical[key] for key in ("k", "eps", "n", "tau", "t_end", "save_times")},
        fixed_point=FixedPoint(**{k: v for k, v in canonical.items() if k in FixedPoint._fields}),
        compiled=canonical["engine"] == "compiled",
    )


def _evaluations_per_step(scheme: Scheme, fixed_point: FixedPoint | None) -> int:
    if not isinstance(scheme.implementation, Builtin):
        return cost.USER_EVALUATIONS
    if fixed_point and not fixed_point.extrapolate:
        return cost.PROBING_EVALUATIONS
    return scheme.implementation.evaluations


def _times(save_times: Iterable[float], t_end: float) -> tuple[float, ...]:
    times = [t_end]
    for t in sorted(save_times, reverse=True):
        if t > t_end * (1 + TIME_ROUND_OFF):
            raise ValueError(f"save_times: {t} is past t_end = {t_end}; drop it or raise t_end")
        if t < times[-1] * (1 - TIME_ROUND_OFF):
            times.append(t)
    return tuple(reversed(times))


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
