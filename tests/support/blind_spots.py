"""Seeded problems on which every pass could miss the same thing, and their neighbours."""

import numpy as np

from support.battery import TAU, Case, between, sign, wave

LONGEST = 3000  # An end time beyond this makes the truth too dear.


def growing_band(rng):
    """A narrow band of modes grows, and a harmonic of u0 or a faint wave seeds it."""
    rate, harmonic = between(rng, 2e-3, 2e-2), int(rng.integers(4, 10))
    nikolaevskiy, swift_hohenberg = {2: rate - 1, 4: -2, 6: -1}, {0: 1 - rate, 2: 2, 4: 1}
    linear = nikolaevskiy if rng.random() < 0.5 else swift_hohenberg
    waves = [wave(rng, 1, between(rng, 0.03, 0.3))]
    if 0 in linear or rng.random() < 0.3:
        waves.append(wave(rng, harmonic, between(rng, 1e-10, 1e-6)))
    case = Case([0.5], linear, rng.uniform(6, 14) / rate, waves, length=TAU * harmonic)
    case.repeats, case.is_stiff = rng.integers(3, 16), True
    return case


def resonant_case(rng, parents, power):
    """Returns a case without waves, in which these modes resonate with their sum."""
    parents = np.array(parents, float)
    child, case = parents.sum(), Case([0] * (power - 2) + [sign(rng) / power], {}, 0, [])

    def excess(power):
        return child**power - (parents**power).sum()

    kind = rng.integers(3 if len(set(parents)) == 1 else 2)
    if kind == 0:  # Kawahara's equation.
        case.linear = {3: 1 / parents.max() ** 3, 5: excess(3) / excess(5) / parents.max() ** 3}
    elif kind == 1:  # Benjamin's.
        third = excess(2) / excess(3) / parents.max() ** 2
        hilbert = float(1 / parents.max() ** 2)
        case.linear = {3: third}
        case.nonlocal_terms = ((f"{hilbert!r}*H(u_xx)", lambda xi: 1j * hilbert * xi**2, {}),)
    else:  # Waves on deep water with surface tension.
        tension = float(1 / (child * parents[0]))
        symbol = {"K": f"sqrt((1 + {tension!r}*xi^2)/xi)"}
        term = ("K(u_x)", lambda xi: 1j * np.sqrt(xi + tension * xi**3), symbol)
        case.nonlocal_terms = (term,)
    case.repeats = int(rng.integers(1, 25))
    return case


def resonant_harmonic(rng):
    """One weak wave travels as fast as one of its harmonics, which then grows steadily."""
    harmonic, power = [(2, 2), (3, 2), (3, 3), (3, 3), (4, 2), (4, 4), (5, 3), (5, 5)][
        rng.integers(8)
    ]
    case = resonant_case(rng, [1] * harmonic, power)
    case.t_end = between(rng, 200, LONGEST)
    effect = between(rng, 1e-5, 1e-1)
    case.waves = [wave(rng, 1, min(0.1, (effect / case.t_end) ** (1 / (harmonic - 1))))]
    case.accuracy = effect * between(rng, 1e-3, 1)
    return case


def resonant_sum(rng):
    """A carrier and a fainter wave drive a mode that lies well beyond both."""
    carrier, faint = int(rng.integers(2, 7)), int(rng.integers(1, 4))
    faint += faint == carrier
    count, power = [(1, 2), (2, 2), (2, 3), (3, 4)][rng.integers(4)]
    case = resonant_case(rng, [carrier] * count + [faint], power)
    case.t_end, case.length = between(rng, 100, LONGEST / 3), TAU
    height, share = between(rng, 1e-3, 1) / case.t_end / carrier, between(rng, 1e-3, 1)
    case.waves = [wave(rng, carrier, height ** (1 / count))]
    case.waves.append(wave(rng, faint, share * case.waves[0][1]))
    case.accuracy = share * height * case.t_end * between(rng, 1e-2, 1)
    case.repeats = int(rng.integers(1, 8))
    return case


def whole_periods(rng):
    """Each of a few long steps spans whole periods of the second harmonic, and so never sees it."""
    case = resonant_case(rng, [1] * int(rng.choice([3, 3, 4])), 2)
    first, second = case.rates(np.array([1.0, 2.0])).imag
    period = TAU / abs(second - 2 * first)
    cycles = 2 ** int(np.log2(between(rng, 500, LONGEST) / period)) * rng.choice([1, 1, 1.5])
    case.t_end = period * (cycles + rng.normal() * between(rng, 1e-3, 0.3))
    case.waves = [wave(rng, 1, between(rng, 0.3, 6) / case.t_end)]
    case.accuracy = case.waves[0][1] / period * case.t_end * between(rng, 1e-3, 1e-1)
    return case


def weak_dispersion(rng):
    """Long waves all travel at almost one speed, which a symbol and not a term in u_x gives."""
    depth, power = round(between(rng, 0.01, 0.1), 3), int(rng.choice([2, 3]))
    symbol = {"K": f"sqrt(tanh({depth}*xi)/({depth}*xi))"}
    term = ("K(u_x)", lambda xi: 1j * np.sqrt(xi * np.tanh(depth * xi) / depth), symbol)
    height = (depth**2 * between(rng, 0.01, 0.5)) ** (1 / (power - 1))
    t_end = between(rng, 0.3, 5) / depth**2
    case = Case([0] * (power - 2) + [1 / power], {}, t_end, [wave(rng, 1, height)])
    case.nonlocal_terms, case.repeats = (term,), int(rng.integers(2, 25))
    return case


KINDS = (
    *(growing_band, resonant_harmonic, resonant_sum, whole_periods),
    *(resonant_harmonic, whole_periods, weak_dispersion),
)


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def draw(seed):
    """The case with this seed. Its accuracy is near the size of what could be missed."""
    rng = np.random.default_rng([seed, 1])
    case = kind_of(seed)(rng)
    if kind_of(seed) in (growing_band, weak_dispersion):
        case.accuracy = 10.0 ** -int(rng.integers(2, 7))
    case.accuracy = float(f"{np.clip(case.accuracy, 1e-8, 0.1):.0e}")
    case.saves = int(rng.choice([1, 1, 2, 4]))
    return case
