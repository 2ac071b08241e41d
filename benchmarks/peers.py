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
    unit_seconds,
)
from benchmarks.plain_numpy import Solver
from gkdv.numerics import space
from gkdv.numerics.products import padded_size
from gkdv.numerics.space import Complex

N, T_END, ERROR = 1024, 0.8, 1e-8
Method = Callable[[int], Complex]  # From a number of steps to the state at T_END.


def _ours(steps: int) -> Complex:
    run = gkdv.solve(u0=U0, k=K, eps=EPS, n=N, tau=T_END / steps, t_end=T_END, scheme="etdrk4")
    return (run["u_hat_real"] + 1j * run["u_hat_imag"]).values[-1]


def _rkstiff(kind: Any, steps: int) -> Complex:
    plain, state = Solver(k=K, eps=EPS, n=N, tau=T_END / steps), initial_state(N)
    solver = kind(plain.linear, plain.nonlinear)
    for _ in range(steps):
        state = solver.step(state, T_END / steps)
    return state


def _steps_needed(method: Method, order: int, reference: Complex) -> int:
    """A number of steps whose error is just below ERROR."""
    steps = 6000
    for _ in range(8):
        ratio = float(space.norm(method(steps) - reference, 2 * math.pi, 0)) / ERROR
        if 0.85 < ratio <= 1:
            return steps
        steps = math.ceil(steps * (ratio / 0.95) ** (1 / order))
    raise RuntimeError(f"no step size gave an error near {ERROR}")


def rkstiff() -> Iterator[Row]:
    from rkstiff.etd4 import ETD4
    from rkstiff.etd5 import ETD5
    from rkstiff.if4 import IF4

    methods: dict[str, tuple[Method, int]] = {
        "gkdv": (_ours, 4),
        **{c.__name__: (partial(_rkstiff, c), p) for c, p in ((ETD4, 4), (ETD5, 5), (IF4, 4))},
    }
    reference = _ours(100_000)
    steps = {name: _steps_needed(*method, reference) for name, method in methods.items()}

    def once(name: str) -> int:
        methods[name][0](steps[name])
        return 1

    ours, *others = unit_seconds(*(partial(once, name) for name in methods), rounds=3)
    best, name = min(zip(others, list(methods)[1:], strict=True))
    counts = f"{steps['gkdv']} steps of etdrk4 against {steps[name]} of rkstiff's best, {name}"
    yield speedup(f"L2 error 1e-8 at t = 0.8: {counts}", ours, best, target=4)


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
    yield speedup("fourth-order step, n = 1024, against exponax", *seconds, target=2.5)
