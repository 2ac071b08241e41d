"""rkstiff and exponax on the paper's problem at eps = 1/40, n = 1024."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gkdv
from benchmarks.measure import (
    EPS,
    U0,
    K,
    Row,
    compiled_stepper,
    evaluations_in,
    initial_state,
    speedup,
    steps_needed,
    unit_seconds,
)
from benchmarks.plain_numpy import Solver
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import padded_size
from gkdv.numerics.spectral.space import Complex

N, T_END, ERROR = 1024, 0.8, 1e-8
OURS = ("adams6", "etdrk5", "etdrk4")
Method = Callable[[int], Complex]  # From a number of steps to the state at T_END.


def _ours(scheme: str, steps: int) -> Complex:
    run = gkdv.solve(u0=U0, k=K, eps=EPS, n=N, tau=T_END / steps, t_end=T_END, scheme=scheme)
    return (run["u_hat_real"] + 1j * run["u_hat_imag"]).values[-1]


def _rkstiff(kind: Any, steps: int) -> Complex:
    plain, state = Solver(k=K, eps=EPS, n=N, tau=T_END / steps), initial_state(N)
    solver = kind(plain.linear, plain.nonlinear)
    for _ in range(steps):
        state = solver.step(state, T_END / steps)
    return state


def rkstiff() -> Iterator[Row]:
    from rkstiff.etd4 import ETD4
    from rkstiff.etd5 import ETD5
    from rkstiff.if4 import IF4

    methods: dict[str, Method] = {
        **{scheme: partial(_ours, scheme) for scheme in OURS},
        **{kind.__name__: partial(_rkstiff, kind) for kind in (ETD4, ETD5, IF4)},
    }
    reference = _ours("etdrk4", 100_000)

    def is_accurate(state: Complex) -> bool:
        return bool(space.norm(state - reference, 2 * math.pi, 0) <= ERROR)

    needed = {name: steps_needed(method, is_accurate, 2000) for name, method in methods.items()}
    steps = {name: count for name, count in needed.items() if count}
    methods = {name: methods[name] for name in steps}

    def once(name: str) -> int:
        methods[name](steps[name])
        return 1

    times = unit_seconds(*(partial(once, name) for name in methods), rounds=3)
    seconds = dict(zip(methods, times, strict=True))
    best = min(set(seconds) - set(OURS), key=seconds.__getitem__)
    for name in OURS:
        counts = f"{steps[name]} steps of {name} against {steps[best]} of rkstiff's best, {best}"
        yield speedup(f"RMS error 1e-8 at t = 0.8: {counts}", seconds[name], seconds[best])


def exponax() -> Iterator[Row]:
    """Cost only: exponax 0.2.0 drops the imaginary part of its coefficients, which KdV needs."""
    import exponax as ex
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    tau, steps, size = 1e-5, 1000, padded_size(N, K)
    plain = Solver(k=K, eps=EPS, n=N, tau=tau)

    def nonlinear(u_hat: Any) -> Any:
        values = jnp.fft.irfft(u_hat, size, norm="forward")
        return plain.flux * jnp.fft.rfft(values**K, norm="forward")[..., : plain.modes]

    integrator = ex.etdrk.ETDRK4(tau, jnp.asarray(plain.linear[None]), nonlinear)
    advance = jax.jit(ex.repeat(integrator.step_fourier, steps))
    state, stepper = jnp.asarray(initial_state(N)[None]), compiled_stepper("etdrk4", N, tau)
    if (result := advance(state)).dtype != np.complex128 or not jnp.isfinite(result).all():
        raise RuntimeError("exponax did not give finite double-precision numbers")

    def theirs() -> int:
        advance(state).block_until_ready()
        return steps

    seconds = unit_seconds(lambda: evaluations_in(stepper, steps) // 4, theirs)
    yield speedup("fourth-order step, n = 1024, against exponax", *seconds)
