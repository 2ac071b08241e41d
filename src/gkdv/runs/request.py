"""Checks the arguments of a single run, for `solve` and the command line, and runs it."""

import time
from collections.abc import Callable
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.profile import Profile, read_profile
from gkdv.inputs.scheme_choice import read_scheme
from gkdv.inputs.values import about, named
from gkdv.numerics.loop import Integration
from gkdv.numerics.scheme import FixedPoint
from gkdv.runs import execute
from gkdv.runs.spec import RunSpec, run_spec
from gkdv.runs.store import Record


def checked_profile(u0: object, domain: object) -> Profile:
    ends = named("domain", values.domain, domain)
    with about("u0"):
        return read_profile(u0, ends)


def checked_spec(**given: Any) -> RunSpec:
    """Takes the keywords of `solve`, all of them."""

    def read(key: str, reader: Callable[[Any], Any]) -> Any:
        return named(key, reader, given[key])

    def times(value: object) -> list[float] | None:
        if value is None:
            return None
        return [values.non_negative(t) for t in values.entries(value, limits.SAVE_TIMES)]

    spec = run_spec(
        k=read("k", values.power),
        eps=read("eps", values.non_negative),
        n=read("n", values.resolution),
        tau=read("tau", values.positive),
        t_end=read("t_end", values.non_negative),
        save_times=read("save_times", times),
        fixed_point=FixedPoint(
            read("tolerance", values.positive),
            read("max_iterations", values.count),
            read("gamma0", values.norm_index),
        ),
        scheme=read("scheme", read_scheme),
        u0=checked_profile(given["u0"], given["domain"]),
    )
    with about("u0"):
        spec.u0.warnings(spec.n)  # Samples every point that the run will.
    return spec


def perform(spec: RunSpec, on_progress: Callable[[Integration], None] = lambda _: None) -> Record:
    began = time.monotonic()
    integration = execute.start(spec)
    integration.run(on_progress)
    return execute.record(spec, integration, time.monotonic() - began)
