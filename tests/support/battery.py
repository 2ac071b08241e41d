"""Seeded problems from across the family of equations, each with an accuracy to solve it to."""

from dataclasses import dataclass

import numpy as np

TAU = 2 * np.pi


@dataclass
class Case:
    """u_t + m2 u_xxt + (sum of flux[p - 2] u^p)_x + sum of linear[j] d^j u / dx^j = 0."""

    flux: list
    linear: dict
    t_end: float
    waves: list  # u0 is the sum of amplitude * cos(mode * 2 pi x / length + phase) over these,
    hump: tuple = ()  # and of height * exp(-((x - length / 2) / width)^2) * cos(carrier * x).
    length: float = TAU
    m2: float = 0.0
    saves: int = 4
    accuracy: float = 1e-6
    # Each is the text of a further term, its symbol, and the operators that it names.
    nonlocal_terms: tuple = ()
    mass_term: tuple = ()  # Likewise, on u_t.
    repeats: int = 1  # gkdv is given a domain that holds this many periods of the waves.
    is_stiff: bool = False  # If so, its truth comes from `support.stiff`.

    def mass(self, xi):
        return 1 - self.m2 * xi**2 + (self.mass_term[1](xi) if self.mass_term else 0)

    def rates(self, xi):
        total = sum((a * (1j * xi) ** j for j, a in self.linear.items()), 0j * xi)
        with np.errstate(all="ignore"):
            total += sum(np.where(xi, symbol(xi), 0) for _, symbol, _ in self.nonlocal_terms)
        return -total / self.mass(xi)

    @property
    def gap(self):
        """The widest that the spectrum can have, between odd harmonics of the strongest wave."""
        return 2 * max(self.waves, key=lambda wave: abs(wave[1]), default=[0])[0]

    @property
    def modes(self):
        """Enough to start a search for the resolution from."""
        modes = [2 * mode + self.gap for mode, _, _ in self.waves]
        if self.hump:
            modes.append(int((self.hump[2] + 12 / self.hump[1]) * self.length / TAU))
        xi = TAU / self.length * np.arange(500)
        return max(16, *modes, 2 * np.flatnonzero(np.diff(self.rates(xi).real > 0)).max(initial=0))

    def coefficients(self, modes):
        """Those of u0, from its formula and with no sampling."""
        found = np.zeros(modes + 1, complex)
        for mode, amplitude, phase in self.waves:
            found[mode] += amplitude * (np.exp(1j * phase) / 2 if mode else np.cos(phase))
        if self.hump:
            height, width, carrier = self.hump
            xi = TAU / self.length * np.arange(modes + 1)
            for shifted in (xi - carrier, xi + carrier):
                bell = np.exp(-((shifted * width / 2) ** 2) - 0.5j * shifted * self.length)
                found += height * width * np.sqrt(np.pi) / self.length / 2 * bell
        return found

    @property
    def size(self):
        """The H^0 norm of u0 less its mean."""
        return np.sqrt(2) * np.linalg.norm(self.coefficients(self.modes)[1:])

    @property
    def arguments(self):
        """Those of `gkdv.solve`."""
        terms = [f"{f!r}*(u^{p})_x" for p, f in enumerate(map(float, self.flux), 2) if f]
        terms += [f"{float(a)!r}*u{'_' if j else ''}{'x' * j}" for j, a in self.linear.items()]
        if self.m2:
            terms.append(f"{float(self.m2)!r}*u_xxt")
        further = [*self.nonlocal_terms, *([self.mass_term] if self.mass_term else [])]
        terms += [text for text, _, _ in further]
        operators = {name: symbol for _, _, named in further for name, symbol in named.items()}
        unit = "" if self.length == TAU else f"*2*pi/{float(self.length)!r}"
        parts = [f"{float(a)!r}*cos({m}{unit}*x + {float(phase)!r})" for m, a, phase in self.waves]
        if self.hump:
            height, width, carrier = map(float, self.hump)
            bell = f"exp(-((x - {float(self.length) / 2!r})/{width!r})^2)"
            parts.append(f"{height!r}*{bell}*cos({carrier!r}*x)")
        return {
            "equation": " + ".join(["u_t", *terms]),
            "operators": operators or None,
            "u0": " + ".join(parts),
            "domain": (0, self.repeats * self.length),
            "t_end": self.t_end,
            "saves": self.saves,
            "accuracy": self.accuracy,
        }


def between(rng, low, high):
    """A number that is uniform in its logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sign(rng):
    return int(rng.choice([-1, 1]))


def wave(rng, mode, amplitude):
    return int(mode), amplitude, rng.uniform(0, TAU)


def few_waves(rng, height, count=3):
    return [wave(rng, m, height * rng.normal() / (1.5 * m)) for m in range(1, count + 1)]


def sidebands(rng, carrier, size):
    gap = rng.integers(1, 3)
    return [wave(rng, carrier + side * gap, size * rng.uniform(0.3, 1)) for side in (-1, 1)]


def wave_train(rng):
    """A carrier that is modulationally unstable, or nearly so, with faint sidebands."""
    carrier, faint = int(rng.integers(4, 11)), between(rng, 1e-10, 1e-2)
    height = rng.uniform(0.8, 1.7)
    flux, shift = [
        ([0, 2], 1.5 * height**2),
        ([rng.normal(), 2], 1.5 * height**2),
        ([0, 0, 0, 0.8 / height**2], height**2),
        ([0, -2], 1.5 * height**2),
    ][rng.choice(4, p=[0.4, 0.25, 0.25, 0.1])]
    linear = {3: 1, 2: -0.01 * rng.random()} if rng.random() < 0.2 else {3: 1}
    t_end = (np.log(1 / faint) * rng.uniform(0.4, 1.1) + 1) / (carrier * shift)
    waves = [wave(rng, carrier, height), *sidebands(rng, carrier, faint)]
    return Case(flux, linear, t_end, waves)


def resonance(rng):
    """Waves whose frequencies add up to that of another, exactly or nearly."""
    parents = [(1, 2), (1, 1), (2, 3), (1, 3), (1, 4), (1, 1, 1), (1, 1, 2), (1, 2, 2)]
    parents = np.array(parents[rng.integers(len(parents))])
    child = parents.sum()
    fifth = (child**3 - (parents**3).sum()) / (child**5 - (parents**5).sum())
    is_cubic = parents.size == 3 and rng.random() < 0.7
    rate = between(rng, 1e-3, 1e-1) if is_cubic or parents.size == 2 else between(rng, 0.03, 0.2)
    height = np.sqrt(rate) if is_cubic else rate
    t_end = between(rng, 0.05, 6) / rate * (1 if is_cubic or parents.size == 2 else 10)
    longest = min(1000, 40 / rate)  # Beyond it the truth is too dear.
    if rng.random() < 0.5:
        fifth += rng.normal() * between(rng, 0.3, 30) / (t_end * child**5)
    if rng.random() < 0.3:  # The child decays into its parents.
        faint = height * between(rng, 1e-7, 1e-2)
        waves = [wave(rng, child, height), *(wave(rng, m, faint) for m in set(parents))]
        t_end *= 4
    else:
        waves = [wave(rng, m, height * between(rng, 0.1, 1)) for m in set(parents)]
    flux = [0, sign(rng) / 3] if is_cubic else [0.5]
    return Case(flux, {3: 1, 5: fifth}, min(t_end, longest), waves)


def late_instability(rng):
    """What decides the end is faint at first, or is not yet unstable."""
    kind, faint = rng.integers(3), between(rng, 1e-9, 1e-3)
    if kind == 0:  # A carrier is pumped until it is modulationally unstable.
        carrier, pumping = int(rng.integers(4, 9)), rng.uniform(0.5, 2)
        height = between(rng, 0.02, 0.3)
        waves = [wave(rng, carrier, height), *sidebands(rng, carrier, height * faint**0.6)]
        t_end = np.log(rng.uniform(1.2, 2) / height) / pumping
        return Case([0, 2], {0: -pumping, 3: 1}, t_end, waves)
    length = rng.uniform(15, 35)
    linear = {2: 1, 4: 1, 3: between(rng, 0.3, 30)} if kind == 1 else {2: 1, 4: 1}
    unstable = int(length / TAU)
    waves = [wave(rng, rng.integers(unstable, unstable + 3), between(rng, 0.01, 1))]
    waves += [wave(rng, m, faint * rng.random()) for m in range(1, unstable)]
    t_end = 4.2 * np.log(1 / faint) * rng.uniform(0.6, 1.3) + 10
    return Case([0.5], linear, t_end, waves, length=length)


def dissipation(rng):
    """Steepening waves under viscosity, hyperviscosity or damping, often on a mean."""
    power = int(rng.integers(2, 5))
    linear = [
        {2: -between(rng, 0.01, 0.2)},
        {4: between(rng, 1e-4, 1e-2)},
        {0: between(rng, 0.05, 1), 3: between(rng, 0.02, 1)},
    ][rng.integers(3)]
    if rng.random() < 0.6:
        linear.setdefault(3, sign(rng) * between(rng, 3e-3, 0.5))
    waves = [(0, 0.5 * rng.normal(), 0), *few_waves(rng, 0.8)]
    if rng.random() < 0.4:
        waves.append(wave(rng, rng.integers(8, 20), between(rng, 1e-5, 0.1)))
    return Case([0] * (power - 2) + [sign(rng) / power], linear, between(rng, 0.5, 8), waves)


def regularized(rng):
    """BBM and its relatives: humps, a few waves, or a train with sidebands."""
    flux = [[0.5], [0, sign(rng) / 3], [0.5, 0.2 * rng.normal()]][rng.integers(3)]
    linear = {1: 1, 3: 0.3 * rng.normal()} if rng.random() < 0.3 else {1: 1}
    length, t_end, kind = rng.uniform(20, 60), between(rng, 5, 150), rng.integers(3)
    shared = {"length": length, "m2": -between(rng, 0.1, 1)}
    if kind == 0:
        return Case(flux, linear, t_end, [], (rng.uniform(-1, 2), length / 14, 0), **shared)
    if kind == 1:
        return Case(flux, linear, t_end, few_waves(rng, 0.6), **shared)
    carrier = int(length / TAU * rng.uniform(1, 3))
    waves = [wave(rng, carrier, rng.uniform(0.3, 1))]
    waves += sidebands(rng, carrier, between(rng, 1e-8, 1e-2))
    return Case(flux, linear, 5 * t_end, waves, **shared)


def long_time(rng):
    """Hundreds of periods of weak or moderate waves."""
    flux = [[0.5], [0, sign(rng) / 3], [0.5, 0.3], [0, 0, 0.25]][rng.integers(4)]
    height = between(rng, 1e-3, 1)
    t_end = min(1000, between(rng, 3, 100) / height)
    waves = few_waves(rng, height, int(rng.integers(1, 4)))
    length = TAU * between(rng, 1, 2)
    return Case(flux, {3: between(rng, 0.2, 1)}, t_end, waves, length=length)


def hump(rng):
    """A hump that sheds solitons and radiation, or a packet of waves."""
    power, length = int(rng.integers(2, 5)), rng.uniform(25, 50)
    width = length / rng.uniform(13, 25)
    carrier = rng.uniform(1, 4) if rng.random() < 0.4 else 0
    linear = {3: 1, 5: rng.normal() * 0.02} if rng.random() < 0.25 else {3: 1}
    shape = (sign(rng) * rng.uniform(0.3, 1.3), width, carrier)
    flux = [0] * (power - 2) + [rng.uniform(2, 6) / power]
    return Case(flux, linear, between(rng, 0.3, 8), [], shape, length)


def ripple(rng):
    """One or two faint short waves on a strong long one."""
    power = int(rng.integers(2, 6))
    modes = rng.choice(np.arange(8, 40), rng.integers(1, 3), replace=False)
    waves = few_waves(rng, 0.8, 2) + [wave(rng, m, between(rng, 1e-7, 3e-2)) for m in modes]
    flux = [0] * (power - 2) + [sign(rng) / power]
    return Case(flux, {3: between(rng, 0.02, 0.5)}, between(rng, 0.1, 2), waves)


def mixture(rng):
    """Any well-posed mix of terms, with a few waves of any size on any period."""
    length, height = rng.uniform(2, 30), between(rng, 0.1, 10)
    unit, flux = length / TAU, [0.0] * 4
    for p in rng.choice([2, 3, 4, 5], rng.integers(1, 3), replace=False):
        flux[p - 2] = sign(rng) * rng.uniform(0.5, 1.5) / p / height ** (p - 1)
    optional = {
        0: 0.2 * rng.random() / unit,
        1: 3 * rng.normal(),
        2: -0.02 * rng.random() * unit,
        5: 1e-4 * rng.normal() * unit**4,
    }
    linear = {j: a for j, a in optional.items() if rng.random() < 0.25}
    linear[3] = sign(rng) * (between(rng, 0.1, 0.7) * unit) ** 2
    m2 = -0.05 * rng.random() * unit**2 if rng.random() < 0.25 else 0.0
    waves = [(0, 0.3 * height * rng.normal(), 0), *few_waves(rng, 0.7 * height)]
    flux = list(np.trim_zeros(flux, "b"))
    return Case(flux, linear, unit * rng.uniform(0.3, 5), waves, length=length, m2=m2)


def nonlocal_waves(rng):
    """Benjamin-Ono, fractional KdV and BBM, Whitham, intermediate long waves and Ostrovsky."""
    kind, power = rng.integers(7), int(rng.choice([2, 2, 3]))
    b, a, depth = (
        round(between(rng, 0.1, 1), 3),
        round(rng.uniform(1.1, 1.9), 2),
        rng.integers(1, 4),
    )
    case, height = Case([0] * (power - 2) + [1 / power], {}, between(rng, 0.5, 20), []), 0.5
    terms = [
        (f"-{b}*H(u_xx)", lambda xi: -1j * b * xi**2, {}),
        (f"-{b}*|D|^{a} u_x", lambda xi: -1j * b * xi ** (1 + a), {}),
        (
            f"-{b}*K(u_x)",
            lambda xi: -1j * b * xi * (xi / np.tanh(depth * xi) - 1 / depth),
            {"K": f"xi*coth({depth}*xi) - 1/{depth}"},
        ),
        ("K(u_x)", lambda xi: 1j * np.sqrt(xi * np.tanh(xi)), {"K": "sqrt(tanh(xi)/xi)"}),
        (f"{depth}*R(u_x)", lambda xi: 1j * depth / xi, {"R": "1/xi^2"}),
        (f"{b / 3}*|D|^{a} u", lambda xi: b / 3 * xi**a, {}),
    ]
    if kind == 6:
        case.linear, case.mass_term = {1: 1}, (f"{b}*|D|^{a} u_t", lambda xi: b * xi**a, {})
    else:
        case.nonlocal_terms = (terms[kind],)
    if kind == 3:  # Whitham's waves stay smooth only if they are low.
        height, case.length, case.t_end = 0.03 ** (1 / (power - 1)), 20.0, 10 * case.t_end
    if kind in (4, 5):
        case.linear = {3: sign(rng) * b / 3}
    if rng.random() < 0.5:
        case.waves = few_waves(rng, height)
    else:
        carrier, faint = int(rng.integers(3, 8)), height * between(rng, 1e-8, 1e-2)
        case.waves = [wave(rng, carrier, height), *sidebands(rng, carrier, faint)]
    return case


KINDS = (
    *(wave_train, resonance, late_instability, dissipation, regularized),
    *(long_time, wave_train, resonance, hump, ripple, mixture),
)


NONLOCAL = 10**6  # Seeds from here on draw a nonlocal equation.


def kind_of(seed):
    return nonlocal_waves if seed >= NONLOCAL else KINDS[seed % len(KINDS)]


def draw(seed):
    """The case with this seed. Loose accuracies are the likelier, since they hide the most."""
    rng = np.random.default_rng(seed)
    case = kind_of(seed)(rng)
    case.accuracy = 10.0 ** -int(rng.choice([1, 2, 2, 3, 3, 4, 4, 5, 6, 6, 7, 8, 9]))
    case.saves = int(rng.choice([1, 4]))
    return case
