"""The compiled loop against plain NumPy, against users' classes and against the FFTs inside it."""

import math
from collections.abc import Iterator
from functools import partial

import numba
import numpy as np
import rocket_fft

from benchmarks.measure import (
    EPS,
    K,
    Row,
    compiled_stepper,
    evaluations_in,
    initial_state,
    speedup,
    unit_seconds,
)
from benchmarks.plain_numpy import Solver
from gkdv.inputs.expressions.equation import read_equation
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.spectral.products import padded_size
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.stepper import Stepper

SIZES = (256, 1024, 4096, 16384)
AXES = np.zeros(1, np.int64)


def cn_step() -> Iterator[Row]:
    n, tau, steps = 1024, 1e-5, 500
    stepper, plain = compiled_stepper("cn", n, tau), Solver(k=K, eps=EPS, n=n, tau=tau)
    state = initial_state(n)

    def ours() -> int:
        evaluations_in(stepper, steps)
        return steps

    def theirs() -> int:
        nonlocal state
        state = plain.run("cn", state, steps)
        return steps

    seconds = unit_seconds(ours, theirs)
    np.testing.assert_allclose(stepper.state, state, rtol=0, atol=1e-11)
    yield speedup("CN step, n = 1024, against plain NumPy", *seconds)


@numba.njit
def _complex_pairs(spectrum: np.ndarray, pairs: np.ndarray, axes: np.ndarray, count: int) -> int:
    for _ in range(count):
        rocket_fft.c2c(spectrum, pairs, axes, False, 1.0, 1)
        rocket_fft.c2c(pairs, pairs, axes, True, 1.0, 1)
    return count


@numba.njit
def _real_pairs(spectrum: np.ndarray, values: np.ndarray, axes: np.ndarray, count: int) -> int:
    out = np.empty_like(spectrum)
    for _ in range(count):
        rocket_fft.c2r(spectrum, values, axes, False, 1.0, 1)
        rocket_fft.r2c(values, out, axes, True, 1.0, 1)
    return count


def _against_ffts(scheme: str, n: int, tau: float, rounds: int) -> list[float]:
    """Seconds for an evaluation, for the complex pair that it calls, and for a real pair."""
    size, steps = padded_size(n, K), max(2**17 // n, 1)
    spectrum = np.random.default_rng(0).normal(size=size // 2 + 1) + 0j
    return unit_seconds(
        partial(evaluations_in, compiled_stepper(scheme, n, tau), steps),
        partial(_complex_pairs, spectrum[:-1], np.empty(size // 2, complex), AXES, 3 * steps),
        partial(_real_pairs, spectrum, np.empty(size), AXES, 3 * steps),
        rounds=rounds,
    )


def _listed(ratios: np.ndarray) -> str:
    return ", ".join(f"{ratio:.2f}" for ratio in ratios)


def evaluation() -> Iterator[Row]:
    for scheme in (name for name, cls in builtin_schemes().items() if issubclass(cls, Fused)):
        ours, own_pair, real_pair = np.array([_against_ffts(scheme, n, 1e-6, 15) for n in SIZES]).T
        work = f"{scheme} evaluation, n = {', '.join(map(str, SIZES))}"
        for name, pair in (("real FFT pair", real_pair), ("complex pair it calls", own_pair)):
            yield Row(f"{work}, over the {name}", _listed(ours / pair))


def _step_seconds(steppers: list[Stepper], n: int) -> np.ndarray:
    def steps_of(stepper: Stepper) -> int:
        evaluations_in(stepper, steps := max(2**15 // n, 1))
        return steps

    return np.array(unit_seconds(*(partial(steps_of, each) for each in steppers), rounds=150))


def schemes() -> Iterator[Row]:
    """lawson-rk4 is a four-evaluation class in plain NumPy, run exactly as a user's is."""
    names, sizes = list(builtin_schemes()), SIZES[:3]
    seconds = [_step_seconds([compiled_stepper(s, n, 1e-5) for s in names], n) for n in sizes]
    by_scheme = dict(zip(names, np.transpose(seconds), strict=True))
    for name in names:
        ratios = by_scheme[name] / by_scheme["etdrk4"]
        work = f"{name} step, n = {', '.join(map(str, sizes))}, over an etdrk4 step"
        if name != "etdrk4":
            yield Row(work, _listed(ratios))


def gardner() -> Iterator[Row]:
    terms = ("6*u*(1 - u)*u_x", "-6*u^2*u_x")
    models = [read_equation(f"u_t + {term} + u_xxx/100 = 0", {}) for term in terms]
    ratios = np.array(
        [
            np.divide(*_step_seconds([compiled_stepper("etdrk4", n, 1e-6, m) for m in models], n))
            for n in SIZES
        ]
    )
    work = f"Gardner step, n = {', '.join(map(str, SIZES))}, over an mKdV step"
    yield Row(work, _listed(ratios))


def scaling() -> Iterator[Row]:
    powers = (10, 12, 14, 16, 18, 20)
    ours, pair, _ = np.array([_against_ffts("etdrk4", 2**p, 1e-8, 4) for p in powers]).T
    per_point = ours / [2**p * math.log2(padded_size(2**p, K)) for p in powers]
    work = "etdrk4 evaluation, n = 2^10, 2^12, ..., 2^20"
    yield Row(f"{work}, over n log n, relative to the first", _listed(per_point / per_point[0]))
    yield Row(f"{work}, over the complex pair it calls", _listed(ours / pair))
