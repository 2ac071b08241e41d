"""Random equations and speeds from across the family, each with its symbols and flux in NumPy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    equation: str
    operators: dict
    speed: float
    length: float
    mass: Callable  # The symbol of M.
    carried: Callable  # The symbol of C, by which C/M is the phase speed.
    flux: Callable

    @property
    def problem(self):
        return {
            "equation": self.equation,
            "operators": self.operators,
            "parameters": {"c": self.speed},
            "domain": (-self.length / 2, self.length / 2),
        }


def _flux(rng):
    a, b = (rng.choice([-1, 1]) * round(rng.uniform(0.5, 3), 2) for _ in range(2))
    p = rng.integers(3, 6)
    return [
        (f"{a}*u*u_x", lambda u: a * u**2 / 2),
        (f"{a}*u*u_x", lambda u: a * u**2 / 2),
        (f"{a}*(u^{p})_x", lambda u: a * u**p),
        (f"{a}*(u^2)_x + {b}*(u^3)_x", lambda u: a * u**2 + b * u**3),
        (f"{a}*sqrt(abs(u))*u_x", lambda u: a * u * np.sqrt(abs(u)) / 1.5),
        (f"{a}*sin(u)*u_x", lambda u: 2 * a * np.sin(u / 2) ** 2),
        (f"{a}*(u^3/(1 + u^2))_x", lambda u: a * u**3 / (1 + u**2)),
    ][rng.integers(7)]


def _linear(rng):
    """Returns the terms, the symbol K that they name, and the symbols of M and C."""
    b, d = (round(rng.uniform(0.3, 2), 2) for _ in range(2))
    alpha, s = round(rng.uniform(0.6, 1.9), 2), rng.choice([-1, 1])
    one, tanh = np.ones_like, lambda xi: np.tanh(xi) / xi
    return [
        (f"{s * b}*u_xxx", "", one, lambda xi: -s * b * xi**2),
        (f"{d}*u_x + {b}*u_xxx", "", one, lambda xi: d - b * xi**2),
        (f"-{b}*|D|^{alpha} u_x", "", one, lambda xi: -b * xi**alpha),
        (f"-{b}*H(u_xx)", "", one, lambda xi: -b * xi),
        (f"{s * b}*u_xxx + {d}*u_xxxxx", "", one, lambda xi: -s * b * xi**2 + d * xi**4),
        (f"{d}*u_x - {b}*u_xxt", "", lambda xi: 1 + b * xi**2, lambda xi: d + 0 * xi),
        ("K(u_x)", "sqrt(tanh(xi)/xi)", one, lambda xi: np.sqrt(tanh(xi))),
        ("K(u_x)", f"1/{d} - xi*coth({d}*xi)", one, lambda xi: (1 - 1 / tanh(d * xi)) / d),
        (f"{d}*H(u_xx) + {b}*u_xxx", "", one, lambda xi: d * xi - b * xi**2),
    ][rng.integers(9)]


def random_case(seed):
    """Four in five speeds lie beyond those of small waves, and the rest anywhere."""
    rng = np.random.default_rng(seed)
    (nonlinear, flux), (linear, symbol, mass, carried) = _flux(rng), _linear(rng)
    xi = np.geomspace(1e-6, 1e6, 2000)
    speeds = carried(xi) / mass(xi)
    sign = 1 if speeds.max() < 1e3 else -1
    speed = sign * ((sign * speeds).max() + 10 ** rng.uniform(-1.3, 0.3))
    speed = round(speed if rng.random() < 0.8 else rng.uniform(-2, 2), 3)
    equation, operators = f"u_t + {nonlinear} + {linear} = 0", {"K": symbol} if symbol else {}
    return Case(equation, operators, speed, round(rng.uniform(60, 200)), mass, carried, flux)


def residual(case, u):
    """Returns how far samples over the period are from u = F(u)/(c M - C), against their size."""
    xi = np.maximum(2 * np.pi * np.arange(u.size // 2 + 1) / case.length, 1e-100)
    symbol = case.speed * case.mass(xi) - case.carried(xi)
    return abs(np.fft.irfft(np.fft.rfft(case.flux(u)) / symbol) - u).max() / abs(u).max()


def is_true(case, reason):
    """Checks a claim that no wave exists, by plain samples of the case's own functions."""
    xi, u = np.geomspace(1e-6, 1e8, 20_000), np.geomspace(1e-6, 1e6, 20_000)
    symbol = case.speed * case.mass(xi) - case.carried(xi)
    if "small waves travel at that speed" in reason:
        return symbol.min() <= 0 <= symbol.max()
    gains = []
    for side in (u, -u):
        flux = case.flux(side)
        potential = np.cumsum(np.diff(side, prepend=0) * (flux + np.append(0, flux[:-1])) / 2)
        # The first integral of a second-order equation, or else the equation times u.
        is_second_order = not any(each in case.equation for each in ("|", "H", "K", "xxxxx"))
        gains.append(
            np.sign(symbol[0]) * (2 * potential / side if is_second_order else flux) / side
        )
    return "at no height" in reason and np.max(gains) < abs(symbol).min()
