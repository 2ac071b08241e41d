"""Seeded problems with forcing, varying coefficients and any function of u, and their solutions.

The solutions share no code with gkdv. They come from SciPy's DOP853, with the dispersion taken out
by its integrating factor, on a grid of four points for each mode.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

TAU = 2 * np.pi
_NAMES = vars(np) | {"sech": lambda z: 1 / np.cosh(z), "heaviside": lambda z: np.heaviside(z, 0.5)}


@dataclass
class Case:
    """(1 - mass d^2/dx^2) u_t + (flux)_x + sum of linear[j] d^j u / dx^j = source + H(hilbert).

    The formulas are both Python and gkdv's own language. The period begins at -length / 2.
    """

    u0: str
    t_end: float
    linear: dict
    flux: str = "0"
    source: str = "0"
    hilbert: str = "0"
    mass: str = "0"  # A formula in t.
    dispersion: tuple = ()  # A further coefficient of u_xxx, and its integral from 0 to t.
    exact: str = ""  # If it is given, gkdv adds the forcing for it, and u0 is not used.
    length: float = TAU
    modes: int = 32  # Where the search for the truth's resolution starts.
    breaks: list = field(default_factory=list)  # The truth's steps end at these times.
    is_forced: bool = False
    saves: int = 3
    accuracy: float = 1e-6

    @property
    def times(self):
        return np.linspace(0, self.t_end, self.saves + 1)

    @property
    def arguments(self):
        left = ["u_t", *(f"({a})*u{'_' * (j > 0)}{'x' * j}" for j, a in self.linear.items())]
        optional = {"({})_x": self.flux, "(-1)*({})*u_xxt": self.mass, "(-1)*H({})": self.hilbert}
        left += [form.format(text) for form, text in optional.items() if text != "0"]
        left += [f"({text})*u_xxx" for text in self.dispersion[:1]]
        return {
            "equation": f"{' + '.join(left)} = {self.source}",
            **({"manufactured": self.exact} if self.exact else {"u0": self.u0}),
            "domain": (-self.length / 2, self.length / 2),
            "t_end": self.t_end,
            "save_times": list(self.times),
            "accuracy": self.accuracy,
        }


def _solution(case, modes, tolerance):
    count = 4 * modes
    x = case.length * (np.arange(count) / count - 0.5)
    ik = 1j * TAU / case.length * np.arange(modes + 1)
    texts = (case.u0, case.exact or "0", case.flux, case.source, case.hilbert, case.mass)
    texts += (case.dispersion or ("", "0"))[1:]
    u0, exact, flux, source, hilbert, mass, spread = (compile(f, "", "eval") for f in texts)
    names = _NAMES | {"x": x}

    def value(code, t):
        names["t"] = t
        with np.errstate(over="ignore"):
            return eval(code, names)

    def spectrum(code, t):
        found = value(code, t)
        if np.ndim(found) or found:
            return np.fft.rfft(found + 0 * x, norm="forward")[: modes + 1]
        return 0

    if case.exact:
        return np.array([spectrum(exact, t) + 0 * ik for t in case.times])
    symbol = sum((a * ik**j for j, a in case.linear.items()), 0 * ik)
    turning = -1j * symbol.imag * (case.mass == "0")
    orders = [j for j in range(4) if not j or f"u_{'x' * j}" in "".join(texts)]
    powers = ik ** np.array(orders)[:, None]

    def factor(t):
        return np.exp(turning * t - ik**3 * value(spread, t))

    def rate(t, w):
        u = (turn := factor(t)) * w
        for j, values in zip(orders, np.fft.irfft(powers * u, count, norm="forward"), strict=True):
            names[f"u{'_' * (j > 0)}{'x' * j}"] = values
        total = spectrum(source, t) - ik * spectrum(flux, t) - symbol * u
        total = total - np.sign(ik.imag) * 1j * spectrum(hilbert, t)
        return (total / (1 - value(mass, t) * ik**2) - turning * u) / turn

    w = spectrum(u0, 0.0) + 0 * ik
    found, ends = [w], np.union1d(case.times, [t for t in case.breaks if 0 < t < case.t_end])
    for first, last in pairwise(ends):
        # It stays just inside each span, lest it take a value from beyond a jump.
        def inside(t, w, low=first + 1e-14, high=last - 1e-14):
            return rate(min(max(t, low), high), w)

        options = {"rtol": 3e-14, "atol": tolerance / modes**0.5, "max_step": (last - first) / 4}
        with np.errstate(all="ignore"):  # A step that it rejects may overflow.
            w = solve_ivp(inside, (first, last), w, "DOP853", [last], **options).y[:, -1]
        if last in case.times:
            found.append(factor(last) * w)
    return np.array(found)


def norms(states):
    return np.sqrt(2 * (np.abs(states) ** 2).sum(axis=1) - np.abs(states[:, 0]) ** 2)


def distances(first, second):
    size = max(first.shape[1], second.shape[1])
    first, second = (np.pad(each, [(0, 0), (0, size - each.shape[1])]) for each in (first, second))
    return norms(first - second)


def size_of(case, states):
    """The norm that the accuracy is relative to."""
    varying = norms(states * (np.arange(states.shape[1]) > 0))
    return varying.max() if case.is_forced or case.exact else varying[0]


def true_solution(case, share=0.02, rounds=4):
    """The coefficients at the saved times, and how far they may be off at each."""
    modes = case.modes
    tolerance = share * case.accuracy * size_of(case, _solution(case, modes, 1e-6)) / 30
    fine = _solution(case, modes, tolerance)
    for _ in range(rounds):
        modes, tolerance = modes * 3 // 2, tolerance / 3
        coarse, fine = fine, _solution(case, modes, tolerance)
        if (doubt := distances(coarse, fine)).max() < share * case.accuracy * size_of(case, fine):
            break
    return fine, doubt


class Dice:
    """Draws numbers that have few digits, so that a formula's text gives them exactly."""

    def __init__(self, seed):
        self.rng = np.random.default_rng([29, seed])

    def __call__(self, low, high):
        return float(f"{self.rng.uniform(low, high):.4g}")

    def log(self, low, high):
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.3g}")

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def choice(self, *options):
        return options[self.rng.integers(len(options))]

    def waves(self, size, mean=0.0):
        waves = (f"{size * self(0.3, 1) / k**2:.4g}*cos({k}*x + {self(0, 6)})" for k in (1, 2, 3))
        return f"{mean} + {' + '.join(waves)}"

    def kdv(self, u0=None, **more):
        """A problem that steepens a little on [-pi, pi)."""
        flux = self.choice("u**2/2", "u**2/2", "u**3/3", "u**2/2 - u**3/5")
        known = {"t_end": self(0.8, 2.5), "linear": {3: self.log(0.02, 0.2)}, "flux": flux}
        return Case(u0 or self.waves(0.6), **known | more)


def bump_from_rest(d):
    flux = f"-3*u**2 - {d.log(0.01, 0.3)}*exp(-x**2/{d(2, 6)})"
    linear = {1: d(-1, 1), 3: -1}
    return Case("0", d(2, 6), linear, flux, length=40, modes=48, is_forced=True)


def travelling_forcing(d):
    shape = f"exp({d(1, 3)}*cos(x - {d(-3, 3)}*t) - 2)*cos({d.log(0.3, 60)}*t)"
    return d.kdv(d.choice("0", None), source=f"{d.log(1e-3, 0.6)}*{shape}", is_forced=True)


def kick(d):
    case = d.kdv(d.choice("0", None, None), is_forced=True)
    at, width = d(0.02, 0.98) * case.t_end, d.log(1e-7, 1e-2)
    s, size = f"((t - {at})/{width})", d.log(1e-3, 0.3) / width
    shape = d.choice(
        f"exp(-{s}**2)*sin(2*x)",
        f"sech(4*{s})*cos(x)",
        f"heaviside({s})*heaviside(1 - {s})*sin(x + 1)",
        f"exp(-{s}**2 - 4*x**2)",
    )
    case.source, case.breaks = f"{size}*{shape}", [at + j * width for j in (-9, -3, 0, 1, 3, 9)]
    return case


def kicked_coefficient(d):
    case = d.kdv()
    at, width = d(0.1, 0.9) * case.t_end, d.log(1e-6, 1e-2)
    pulse = f"{d(0.02, 0.3) / width}*exp(-((t - {at})/{width})**2)"
    case.source = f"{pulse}*{d.choice('u', 'u*u_x', 'u_x', 'sin(x)*u', 'u**2')}"
    case.breaks = [at + j * width for j in (-7, 0, 7)]
    return case


def switched(d):
    case = d.kdv(d.choice("0", None), is_forced=True)
    at, rate = d(0.1, 0.7), d(3, 8)
    switch = d.choice(f"heaviside(t - {at})", f"abs(t - {at})", f"sign(sin({rate}*t))")
    case.source = f"{d(0.1, 0.5)}*{switch}*cos({d.whole(1, 3)}*x)"
    case.breaks = [at, *(np.pi / rate * np.arange(1, 8))]
    return case


def far_resonance(d):
    """A faint forcing, far beyond the modes of u0, that keeps in step with its own wave."""
    mode, beta = d.whole(25, 70), d.log(0.004, 0.02)
    case = d.kdv(d.waves(0.03), linear={3: beta}, modes=mode + 16, is_forced=True)
    case.t_end, frequency = d(0.5, 1.2), beta * mode**3 + d(-1, 1)
    if d.choice(True, False):
        case.linear[1], frequency = beta * mode**2, 0
    case.source = f"{d.log(1e-7, 1e-3)}*cos({mode}*x + {frequency}*t)"
    return case


def narrow(d):
    """A forcing or a coefficient that the grid of u0 would not touch."""
    width = d.log(0.01, 0.04)
    bump, factor = (
        f"{d.log(0.01, 1)}*exp(-((x - {d(-2, 2)})/{width})**2)",
        d.choice("1", "u", "u_x"),
    )
    more = {"mass": str(d(0.05, 0.3)), "modes": int(7 / width), "is_forced": factor == "1"}
    return d.kdv(linear={1: 1}, source=f"{bump}*{factor}", **more)


def over_a_bump(d):
    """A soliton, whose own frame would be the best but for the bump."""
    a, bump = d(0.5, 0.8), f"{d(-0.4, 0.4)}*exp(-x**2/{d(1, 4)})"
    term = d.choice("u_x", "u", "u*u_x", "1")
    u0 = f"{2 * a * a}*sech({a}*(x + 4))**2*exp(-(x/15)**16)"
    more = {"length": 40, "modes": 72, "is_forced": term == "1"}
    return Case(u0, d(1.5, 3), {1: d(0, 2), 3: 1}, "3*u**2", f"{bump}*{term}", **more)


def coefficient_in_x(d):
    a = f"{d(0.1, 0.8)}*cos({d.whole(1, 6)}*x + {d.choice(0, d(-8, 8))}*t)"
    mean = d.choice(0, 0, 1, 5)
    case = d.kdv(d.waves(0.5, mean), flux="u**2/2")
    if mean and d.choice(True, False):
        case.u0, case.flux, case.is_forced = str(mean), f"u**2/2 + {a}*u/{mean}", True
    else:
        case.source = f"{a}*{d.choice('u_x', 'u', 'u*u_x')}/{1 + mean}"
    return case


def varying_dispersion(d):
    b, w, swing = d.log(0.02, 0.1), d(1, 6), d.choice(0.3, 0.8, 1.5)
    dispersion = (f"{b}*(1 + {swing}*cos({w}*t))", f"{b}*(t + {swing}*sin({w}*t)/{w})")
    return d.kdv(d.waves(0.4), linear={}, dispersion=dispersion, t_end=d(0.6, 1.5))


def coefficient_in_t(d):
    case, w = d.kdv(), d(1, 6)
    match d.whole(0, 3):
        case 0:
            case.flux, case.source = "u**3/3", f"-cos({w}*t)*u*u_x"
        case 1:
            case.source = f"-u/(2*(t + {d(0.1, 1)}))"
        case 2:
            case.source = f"{d.log(0.003, 0.1)}*(1.1 + sin({w}*t))*u_xx"
        case 3:
            case.linear, case.mass = {1: 1}, f"{d(0.05, 0.3)}*(1.5 + sin({w}*t))"
    return case


def any_flux(d):
    flux = d.choice("u**2/(1 + u**2)", "exp(u)", "sin(2*u)", "log(2 + u)", "sqrt(1 + u**2)")
    return d.kdv(d.waves(0.9, d.choice(0, 0.3)), flux=flux)


def schamel(d):
    if d.choice(True, False):
        return d.kdv(d.waves(0.6, 1.0), flux="0", source="-sqrt(abs(u))*u_x")
    case = d.kdv(flux="2/3*u*sqrt(abs(u))", t_end=d(0.3, 0.8))
    case.accuracy = d.log(2e-4, 1e-2)
    return case


def gradient_terms(d):
    if d.choice(True, False):
        return d.kdv(flux="0", source=f"{d(-0.6, 0.6)}*u_x**2")
    linear = {2: d(0.05, 0.2), 4: d.log(0.003, 0.01)}
    return Case(d.waves(0.2), d(1, 3), linear, source="-u_x**2/2", modes=20)


def reaction(d):
    linear = {2: -d.log(0.01, 0.3), 3: d.choice(0, 0.01)}
    source = f"{d.log(0.5, 3)}*({d.choice('u - u**3', 'u*(1 - u**2/2) + u**2/4', 'sin(2*u)')})"
    return Case(d.waves(d.log(1e-3, 1)), d(1, 3), linear, source=source, modes=64)


def unstable_by_n(d):
    """The linear terms damp a band far beyond u0's modes, and N amplifies its faint seed."""
    mode, size = d.whole(14, 24), d.log(1e-12, 1e-7)
    nu, rate = d(20, 40) / mode**4, d(6, 9)
    linear = {0: nu * mode**4, 2: 2 * nu * mode**2, 4: nu}
    u0 = f"1 + 0.01*cos(x) + {size}*cos({mode}*x)"
    source = f"{nu * mode**4} - {rate / mode**2}*u**2*u_xx/(1 + u**2/10)"
    return Case(u0, d(0.8, 1.3), linear, source=source, modes=mode + 8, is_forced=True)


def camassa_holm(d):
    b, u0 = d.choice(2, 3), d.waves(d(0.1, 0.3), d(0, 1))
    source = f"{b}*u_x*u_xx + u*u_xxx"
    return Case(u0, d(0.5, 2), {1: d(0, 1)}, f"{b + 1}*u**2/2", source, mass="1")


def fifth_order(d):
    e = d.log(0.002, 0.008)
    source = f"-{e}*({d(0, 20)}*u_x*u_xx + {d(3, 10)}*u*u_xxx)"
    return Case(d.waves(0.4), d(0.2, 0.6), {5: e}, f"{10 * e}*u**3", source, modes=10)


def nonlocal_term(d):
    return d.kdv(d.waves(0.4), hilbert=f"{d(-0.5, 0.5)}*{d.choice('u*u_x', 'u**2', 'sin(x)*u')}")


def rough_forcing(d):
    source = f"{d(0.05, 0.4)}*abs(sin(x/2 + 1))**{d.choice(1, 2.5, 3)}*cos({d(0, 3)}*t)"
    case = d.kdv(d.choice("0", None), source=source, t_end=d(0.4, 1), modes=48, is_forced=True)
    case.accuracy = d.log(1e-3, 1e-2) if "**1*" in source else d.log(1e-5, 1e-3)
    return case


def manufactured(d):
    exact = d.choice(
        f"cos(x - {d(-3, 3)}*t)*exp(-t) + 0.3*sin({d.whole(2, 9)}*x)*t",
        f"exp({d.log(1, 200)}*(cos(x - {d(-1, 1)}*t) - 1))*sin({d(1, 5)}*t)",
        f"1/({d(1.2, 3)} + sin(x)*cos({d(1, 9)}*t))",
    )
    case = d.choice(any_flux, gradient_terms, camassa_holm, nonlocal_term, varying_dispersion)(d)
    case.exact, case.modes, case.t_end = exact, 256, d(0.3, 1)
    if case.dispersion or case.mass != "0":  # A sharp wave costs many steps, or breaks when moved.
        case.exact = f"0.3*cos(x - {d(-3, 3)}*t)*exp(-t) + 0.1*sin({d.whole(2, 5)}*x)*t"
    return case


KINDS = [
    *(bump_from_rest, travelling_forcing, kick, kicked_coefficient, switched, far_resonance),
    *(narrow, over_a_bump, coefficient_in_x, varying_dispersion, coefficient_in_t, any_flux),
    *(schamel, gradient_terms, reaction, unstable_by_n, camassa_holm, fifth_order, nonlocal_term),
    *(rough_forcing, manufactured),
]


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def draw(seed):
    d = Dice(seed)
    case = kind_of(seed)(d)
    case.saves = d.choice(1, 2, 5)
    if case.accuracy == Case.accuracy:
        case.accuracy = d.log(1e-9, 1e-2)
    return case
