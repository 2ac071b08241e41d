"""Random problems on the whole line, and their solutions by a solver that shares no code with gkdv.

It writes u as a fixed step plus a part that vanishes far away. That part is stepped by Cox and
Matthews' ETDRK4, on a period so long that nothing reaches its ends. Nothing is absorbed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft

# The truth aims at an error of this share of what is allowed.
SHARE = 2e-2


def sech(x):
    return 2 * np.exp(-np.abs(x)) / (1 + np.exp(-2 * np.abs(x)))


def function_of(text, *names):
    known = {"sech": sech, "tanh": np.tanh, "exp": np.exp, "cos": np.cos, "sin": np.sin}
    return eval(f"lambda {', '.join(names)}: {text.replace('^', '**')}", known)


@dataclass(frozen=True)
class Case:
    """The equation u_t - mass u_xxt + factor (linear + damping u - right) = 0, and its data."""

    kind: str
    linear: str
    symbol: Callable  # That of the linear terms, as they act on u_x.
    right: str  # In u, u_x, x and t.
    u0: str
    domain: tuple[float, float]
    t_end: float
    accuracy: float
    far: tuple[float, float] = (0.0, 0.0)
    mass: float = 0.0  # The coefficient of -u_xxt.
    damping: float = 0.0
    swing: float = 0.0  # The factor is cos(swing t).

    @property
    def times(self):
        return self.t_end * np.arange(4) / 3

    @property
    def arguments(self):
        terms = f"{self.linear} + {self.damping}*u - ({self.right})"
        terms = f"cos({self.swing}*t)*({terms})" if self.swing else terms
        return {
            "equation": f"u_t - {self.mass}*u_xxt + {terms} = 0",
            "u0": self.u0,
            "domain": self.domain,
            "t_end": self.t_end,
            "save_times": self.times,
            "accuracy": self.accuracy,
        }


def cases(seed, count):
    """Returns that many problems, of each kind in turn."""
    rng = np.random.default_rng(seed)
    return [_case(KINDS[at % len(KINDS)], rng) for at in range(count)]


KINDS = (
    *("step down", "step up", "trough", "leaves", "enters", "tunnels", "modified", "bbm"),
    *("kawahara", "viscous", "damped", "forced", "varying", "nonlocal", "returns"),
)


def _case(kind, rng):
    def some(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def either(*choices):
        return choices[rng.integers(len(choices))]

    def bump(height, at=0.0, width=None):
        shape = either("sech({})^2", "exp(-({}/1.4)^2)")
        return f"{height}*" + shape.format(f"(x - {at})/{width or some(1.4, 2.2)}")

    def step(left, right, width=None):
        text = f"{left} + {right - left}*(1 + tanh(x/{width or some(1.6, 2.5)}))/2"
        return {"u0": text, "far": (left, left + (right - left))}

    def soliton(speed, at):
        return f"{3 * speed * b}*sech({speed**0.5 / 2}*(x - {at}))^2"

    b, drift = some(0.5, 1.2), either(0.0, 0.0, some(-1, 1))
    domain, accuracy = (-some(10, 30), some(8, 25)), float(f"{10 ** -rng.uniform(3, 7):.1g}")
    if kind in ("leaves", "enters"):  # A soliton's long way makes a tighter truth too dear.
        accuracy = max(accuracy, 1e-5)
    kdv = f"{drift}*u_x + {b}*u_xxx", lambda xi: drift - b * xi**2, "-u*u_x"
    case = Case(kind, *kdv, bump(some(0.5, 2)), domain, some(3, 8), accuracy)
    low, high = either(0.0, some(-0.5, 0.2)), some(0.6, 1.2)
    any_data = either(step(low, high), step(high, low), {})
    match kind:
        case "step down":
            return replace(case, **step(high, low), t_end=some(5, 10))
        case "step up":
            return replace(case, **step(low, high), t_end=some(5, 10))
        case "trough":
            return replace(case, u0=bump(-some(0.5, 2)))
        case "leaves":
            u0 = f"{soliton(some(1, 2), domain[1] - some(2, 6))} + {bump(some(-1, 1), -3)}"
            return replace(case, u0=u0, t_end=some(7, 10))
        case "enters":
            u0 = soliton(speed := some(1.2, 2), domain[0] - (gap := some(8, 16)))
            case = replace(case, linear=f"{b}*u_xxx", symbol=lambda xi: -b * xi**2)
            u0 += either("", f" + {bump(some(-1, 1), domain[1] + 10)}")
            return replace(case, u0=u0, t_end=round((gap + 4) / (speed * b), 1))
        case "tunnels":
            data = step(0.0, some(0.3, 0.7))
            return replace(case, u0=f"{data['u0']} + {soliton(some(1, 1.6), -8)}", far=data["far"])
        case "modified":
            sign = either(1, -1)
            linear = f"{sign * b}*u_xxx", lambda xi: -sign * b * xi**2
            data = either(step(-0.5, high, 2.5), step(high, low, 2.5), {"u0": bump(some(0.5, 1))})
            return replace(case, linear=linear[0], symbol=linear[1], right="-2*u^2*u_x", **data)
        case "bbm":
            case = replace(case, linear="u_x", symbol=lambda xi: 1 + 0 * xi, mass=b)
            return replace(case, t_end=some(10, 25), **any_data)
        case "kawahara":
            e = either(1, -1) * some(0.03, 0.12)
            case = replace(case, linear=f"{b}*u_xxx + {e}*u_xxxxx", t_end=some(1.5, 3))
            data = either(step(high, low, 3.0), {"u0": bump(some(-1, 1.5), width=3.0)})
            return replace(case, symbol=lambda xi: e * xi**4 - b * xi**2, **data)
        case "viscous":
            nu, b = some(0.1, 0.6), either(b, 0.0)
            case = replace(case, linear=f"{b}*u_xxx - {nu}*u_xx", t_end=some(10, 25))
            return replace(case, symbol=lambda xi: -b * xi**2 - 1j * nu * xi, **any_data)
        case "damped":
            return replace(case, damping=some(0.03, 0.3), **either(any_data, step(high, low)))
        case "forced":
            shape = f"exp(-((x - {either(0.0, some(-1, 1))}*t)/{some(1.8, 2.6)})^2)"
            forcing = f"{some(0.1, 0.4)}*{either('x', '1', 'cos(2*t)')}*{shape}"
            return replace(case, right=f"{forcing} - u*u_x", **either({"u0": "0"}, any_data))
        case "varying":
            shelf = f"-(1 + {some(-0.6, 0.6)}*tanh((x - 4)/3))*u*u_x"
            current = f"-({some(-0.8, 0.8)}*{either('sech', 'tanh')}(x/3) + u)*u_x"
            return replace(case, right=either(shelf, current), **any_data)
        case "nonlocal":
            ono = "-H(u_xx)", lambda xi: -np.abs(xi)
            linear = either(ono, ("-|D|^1.5 u_x", lambda xi: -(np.abs(xi) ** 1.5)))
            case = replace(case, linear=linear[0], symbol=linear[1], u0=bump(some(-1, 1)))
            return replace(case, accuracy=max(accuracy, 1e-5), t_end=some(2, 5))
    return replace(case, swing=round(some(2, 3.1) / case.t_end, 3), **any_data)


def truth(case, x, allowed):
    """Returns u at the case's times and these points, and a bound on its root mean square error."""
    length, spacing, steps, allowed = 160.0, 0.4, int(4 * case.t_end) + 4, SHARE * allowed

    def distance(first, second):
        return np.sqrt(np.mean((first - second) ** 2, axis=1)).max()

    # A short period shows which grid and steps are needed.
    coarse, states = (_solve(case, length, spacing, each) for each in (steps, 2 * steps))
    while True:
        error = distance(*(_values(case, each, length, x) for each in (coarse, states)))
        if np.abs(states[:, -states.shape[1] // 16 :]).sum(axis=1).max() > 10 * allowed:
            spacing /= 1.25
        elif not error < 10 * allowed:
            steps = int(steps * np.fmin(4, 1.1 * (error / (10 * allowed)) ** (1 / 4)))
        else:
            break
        coarse, states = (_solve(case, length, spacing, each) for each in (steps, 2 * steps))
    while np.std(np.roll(fft.irfft(states, norm="forward"), 40, axis=1)[:, :80]) > 10 * allowed:
        length *= 1.6
        states = _solve(case, length, spacing, 2 * steps)
    found, steps = _values(case, states, length, x), 2 * steps
    while True:  # Each solution has a longer period, a finer grid and more steps than the last.
        length, spacing, steps = 1.3 * length, spacing / 1.1, int(1.3 * steps)
        coarse, found = found, _values(case, _solve(case, length, spacing, steps), length, x)
        if (error := distance(found, coarse)) < 3 * allowed:
            return np.vstack([function_of(case.u0, "x")(x) + 0 * x, found[1:]]), error


def _own_times(case):
    """Returns the times of the equation without its factor, which is a change of clock."""
    return np.sin(case.swing * case.times) / case.swing if case.swing else case.times


def _step(case, x, t):
    """Returns the fixed step and its slope. Damping alone changes the far states."""
    (left, right), decay = case.far, np.exp(-case.damping * t)
    values = left + (right - left) * (1 + np.tanh(x / 3)) / 2
    return decay * values, decay * (right - left) * sech(x / 3) ** 2 / 6


def _left_end(case, length):
    """Most of the period lies where short waves go, if they are fast."""
    speed = 0.0 if case.swing or case.kind == "nonlocal" else case.symbol(6.0).real
    rest = max(80.0, length / 16)
    return -length / 2 if abs(speed) < 3 else -rest if speed > 0 else rest - length


def _values(case, states, length, x):
    waves = np.exp(
        2j * np.pi / length * np.outer(np.arange(states.shape[1]), x - _left_end(case, length))
    )
    waves[1:] *= 2
    return (states @ waves).real + _step(case, x, _own_times(case)[:, None])[0]


def _solve(case, length, spacing, steps):
    """Returns the modes of u less the step. It takes that many steps between two saved times."""
    n = 2 * fft.next_fast_len(int(length / spacing / 2), real=True)
    x = _left_end(case, length) + length * np.arange(n) / n
    xi = 2 * np.pi / length * np.arange(n // 2 + 1)
    mass, right = 1 + case.mass * xi**2, function_of(case.right, "u", "u_x", "x", "t")
    rates = -1j * xi * case.symbol(xi) / mass - case.damping
    step, slope = _step(case, x, 0.0)
    of_step, both = -case.symbol(xi) * fft.rfft(slope), np.array([1 + 0 * xi, 1j * xi])

    def rest(v, t):
        (u, u_x), decay = fft.irfft(both * v), np.exp(-case.damping * t)
        return (
            fft.rfft(right(u + decay * step, u_x + decay * slope, x, t)) + decay * of_step
        ) / mass

    states, times = [fft.rfft(function_of(case.u0, "x")(x) - step)], _own_times(case)
    for first, last in pairwise(times):
        h, v = (last - first) / steps, states[-1]
        z = h * rates[:, None] + np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
        whole, half, e = np.exp(h * rates), np.exp(h * rates / 2), np.exp(z)
        q = h * np.mean((np.exp(z / 2) - 1) / z, axis=1)
        f1 = h * np.mean((-4 - z + e * (4 - 3 * z + z * z)) / z**3, axis=1)
        f2 = h * np.mean((2 + z + e * (z - 2)) / z**3, axis=1)
        f3 = h * np.mean((-4 - 3 * z - z * z + e * (4 - z)) / z**3, axis=1)
        with np.errstate(all="ignore"):
            for t in first + h * np.arange(steps):
                at_v = rest(v, t)
                at_a = rest(a := half * v + q * at_v, t + h / 2)
                at_b = rest(half * v + q * at_a, t + h / 2)
                at_c = rest(half * a + q * (2 * at_b - at_v), t + h)
                v = whole * v + f1 * at_v + 2 * f2 * (at_a + at_b) + f3 * at_c
        states.append(v)
    return np.array(states) / n
