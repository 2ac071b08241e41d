"""Every scheme keeps its order on equations that depend on t, or is told that it cannot."""

import numpy as np
import pytest
from support import ROOT
from support.general_terms import error, model, modes, solved

import gkdv
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.stepping.loop import Integration

DOMAIN = (-1.0, 2 * np.pi - 1)
SCHEMES = [name for name in builtin_schemes() if name != "etdrk4-relaxed"]
KINDS = {
    "forced": {"flux": (0.5,)},
    "nonlocal": {"right": "H(u*D(u))/2 + sin(u)*cos(x + t)", "linear": (0.5, 0, 0, 0.1)},
    "dispersion": {"flux": (0.5,), "linear": (), "varying": [("(1 + sin(3*t)/2)/10", 3)]},
    "damping": {"flux": (0, 0.3), "varying": [("-(1 + sin(3*t))/10", 2), ("t", 0)]},
    "mass": {"right": "D(u**2/(1 + u**2))", "varying": [("-1 - t", 2, True)]},
    "Camassa-Holm": {
        "right": "2*D(u)*D(u, 2) + u*D(u, 3)",
        "linear": (0, 1),
        "m2": -1,
        "flux": (1.5,),
    },
}


def manufactured(kind, seed):
    a, b, c, d, e = np.random.default_rng(seed).uniform(0.5, 1.5, 5).round(3)
    exact = f"{a}*cos(x - {2 * b}*t)*exp(-t/2)/3 + {c}*sin(2*x + {2 * d}*t)/6 + sin({3 * e}*t)/4"
    return model(**{"linear": (0, 0, 0, 0.1)} | KINDS[kind], exact=exact, left=DOMAIN[0]), exact


def order_of(scheme, of, exact, steps, compiled=False):
    runs = (
        solved(of, exact, DOMAIN, 12, 1 / k, (1.0,), scheme, compiled) for k in (steps, 2 * steps)
    )
    coarse, fine = (error(run, exact, DOMAIN) for run in runs)
    return np.log2(coarse / fine)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_keeps_its_order_on_a_random_manufactured_solution(scheme, kind):
    of, exact = manufactured(kind, [SCHEMES.index(scheme), list(KINDS).index(kind)])
    assert order_of(scheme, of, exact, 32) == pytest.approx(
        builtin_schemes()[scheme].order, abs=0.35
    )


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["cn", "adams6", "lawson-rk4"])  # One kernel serves all.
def test_both_engines_take_the_same_steps(scheme):
    for kind in KINDS:
        of, exact = manufactured(kind, 0)
        plain, fast = (
            solved(of, exact, DOMAIN, 16, 0.02, (0.21,), scheme, c) for c in (False, True)
        )
        assert fast.equation.compiled
        np.testing.assert_allclose(fast.states, plain.states, rtol=0, atol=1e-13)


def test_relaxation_refuses_by_name():
    for equation in ("u_t + sin(u)*u_x + u_xxx = 0", "u_t + u*u_x + u_xxx = sin(x - t)"):
        with pytest.raises(ValueError, match="scheme: etdrk4-relaxed"):
            gkdv.solve(
                equation=equation, u0="sin(x)", n=16, tau=0.1, t_end=1, scheme="etdrk4-relaxed"
            )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_times_between_steps_are_met_and_no_state_shows_the_clock(scheme):
    of, exact = manufactured("dispersion", 1)
    run = solved(of, exact, DOMAIN, 12, 0.01, (0.0, 0.004, 0.137, 0.2055), scheme)
    bound = 0.02 ** builtin_schemes()[scheme].order * 10
    assert all(error(run, exact, DOMAIN, row) < bound for row in range(4))
    assert not run.states[:, 0].imag.any()


@pytest.mark.parametrize("scheme", ["cn", "adams6", "lawson-rk4"])
def test_a_checkpoint_resumes_the_clock_bit_for_bit(scheme):
    of, exact = manufactured("dispersion", 2)
    whole, first, second = (
        Integration(
            Equation(of, 12, 2 * np.pi, span=(0.0, 0.4)),
            *(builtin_schemes()[scheme], modes(exact, DOMAIN, 12), 0.003, (0.1, 0.4)),
        )
        for _ in range(3)
    )

    def interrupt(run):
        if run.tally.saved:
            raise InterruptedError

    whole.run()
    with pytest.raises(InterruptedError):
        first.run(interrupt)
    assert 0 < first.tally.step < whole.tally.step
    second.load_state_dict({key: np.array(each) for key, each in first.state_dict().items()})
    second.run()
    assert np.array_equal(second.states, whole.states)


def test_the_clock_does_not_drift_over_many_steps():
    of = model("cos(t)", linear=(0, 0, 0, 1), left=DOMAIN[0])
    run = solved(of, "0", DOMAIN, 4, 1e-3 / 3, (2.0,), "lawson-rk2")
    assert abs(run.equation.clock.time_of(run.stepper.state_dict()["u"][0].imag) - 2) < 3e-14


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_viscosity_that_varies_is_stable_with_long_steps_over_a_long_time(scheme):
    """Its integrating factor would reach exp(30000), and a step spans 25 lifetimes of a mode."""
    exact = "cos(x - t)/4 + sin(2*x)*cos(t)/9"
    varying = [("-(1 + 0.9*sin(t))/4", 2)]
    of = model(flux=(0.5,), linear=(), varying=varying, exact=exact, left=DOMAIN[0])
    assert error(solved(of, exact, DOMAIN, 64, 0.05, (12.0,), scheme), exact, DOMAIN) < 1e-2


def test_a_narrow_kick_of_dispersion_is_integrated_exactly():
    of = model(linear=(), varying=[("exp(-((t - 0.3712)/1e-7)**2)*1e7", 3)])
    run = solved(of, "sin(2*x)", DOMAIN, 8, 0.25, (1.0,))
    assert error(run, "sin(2*x + 8*sqrt(pi))", DOMAIN) < 1e-8  # The round-off of t, over 1e-7.


class Base:
    def __init__(self, equation, tau):
        self.equation, self.tau, self.z = equation, tau, tau * equation.linear


class TwoStep(Base):
    """Adams-Bashforth on the twisted variable, which evaluates its older state anew."""

    order, previous = 2, None

    def step(self, u):
        turn, nonlinear = np.exp(self.z), self.equation.nonlinear
        older = nonlinear(u) if self.previous is None else turn * nonlinear(self.previous)
        self.previous = u
        return turn * (u + self.tau * (1.5 * nonlinear(u) - 0.5 * older))


class Contour(Base):
    """ETDRK2 with coefficients from a contour, which are not exactly real in mode 0."""

    order = 2

    def step(self, u):
        w = self.z[:, None] + np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
        phi1, phi2 = (np.expm1(w) / w).mean(1), ((np.expm1(w) - w) / w**2).mean(1)
        first = self.equation.nonlinear(u)
        stage = np.exp(self.z) * u + self.tau * phi1 * first
        return stage + self.tau * phi2 * (self.equation.nonlinear(stage) - first)


@pytest.mark.parametrize("kind", ["forced", "dispersion", "damping"])
@pytest.mark.parametrize(
    "choice", [TwoStep, Contour, f"{ROOT}/config/examples/avf.py:AverageVectorField"], ids=str
)
def test_a_class_built_from_linear_and_nonlinear_keeps_its_order(choice, kind):
    scheme = read_scheme(choice)
    found = order_of(scheme.implementation, *manufactured(kind, 3), 32)
    assert found == pytest.approx(scheme.order, abs=0.15)


def real(u):
    return np.fft.rfft(np.fft.irfft(u))


class ThroughTheGrid(Base):
    def step(self, u):
        return real(np.exp(self.z) * (u + self.tau * self.equation.nonlinear(u)))


class StageThroughTheGrid(Base):
    def step(self, u):
        return np.exp(self.z) * (u + self.tau * self.equation.nonlinear(real(u)))


class KeepsTheMean(Base):
    def step(self, u):
        return np.append(u[0], (np.exp(self.z) * (u + self.tau * self.equation.nonlinear(u)))[1:])


class OwnPower(Base):
    def step(self, u):
        power = np.fft.rfft(np.fft.irfft(u, norm="forward") ** self.equation.k, norm="forward")
        return np.exp(self.z) * (u - 0.5j * self.tau * self.equation.wavenumbers * power)


class OwnProduct(Base):
    def step(self, u):
        return u - 0.5j * self.tau * self.equation.wavenumbers * self.equation.product(u, u)


@pytest.mark.parametrize(
    ("scheme", "right", "words"),
    [
        (ThroughTheGrid, "sin(x - t)", "does not carry the time"),
        (StageThroughTheGrid, "sin(x - t)", "without its time"),
        (KeepsTheMean, "sin(x - t)", "does not carry the time"),
        (KeepsTheMean, "u - u^3", "treat mode 0 like any other"),
        (OwnPower, "(sin(x))_x", "never calls equation.nonlinear"),
        (OwnProduct, "(sin(x))_x", "uses equation.product"),
    ],
)
def test_a_class_that_cannot_solve_the_equation_is_told_so_in_its_first_step(scheme, right, words):
    with pytest.raises(ValueError, match=words):
        gkdv.solve(
            equation=f"u_t + u*u_x + u_xxx = {right}",
            u0="cos(x)",
            n=16,
            tau=0.01,
            t_end=0.01,
            scheme=scheme,
        )


def test_a_class_may_go_through_the_grid_where_no_clock_is_needed():
    problem = {"equation": "u_t + u*u_x + u_xxx = (sin(x))_x", "u0": "0", "n": 16, "t_end": 0.1}
    own = gkdv.solve(**problem, tau=0.001, scheme=ThroughTheGrid)
    assert gkdv.error(own, gkdv.solve(**problem, tau=0.01, scheme="etdrk4"), gamma=0)[-1] < 1e-4


def test_the_clock_goes_on_from_a_run():
    method = {"n": 32, "tau": 0.01, "scheme": "etdrk4"}
    equation = "u_t + u*u_x + (1 + t)*u_xxx/10 = sin(x - 3*t)"
    whole = gkdv.solve(equation=equation, u0="0", t_end=0.6, **method)
    run = gkdv.solve(equation=equation, u0="0", t_end=0.2, **method)
    for _ in range(2):
        run = gkdv.solve(equation=equation, u0=run, t_end=0.2, **method)
    np.testing.assert_allclose(run.u[-1], whole.u[-1], rtol=0, atol=1e-8)
