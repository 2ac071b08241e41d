"""Seeded problems whose short waves fill a small part of the period, so that two grids are used."""

import numpy as np

import gkdv
from support import states
from support.battery import between, sign
from support.integrating_factor import distances

LENGTH = 100


def bell(height, place, width=1.0):
    """A periodic hump, whose front breaks at t = 1.17 width / height under a flux u^2 / 2."""
    return f"{height}*exp(-({LENGTH / width}/pi*sin(pi*(x - {place})/{LENGTH}))^2)"


def near(rng, value):
    return value * rng.uniform(0.9, 1.1)


def kdv(rng, dispersion):
    return f"u_t + u*u_x + {near(rng, dispersion)}*u_xxx"


def several(rng):
    return kdv(rng, 4e-4), [bell(sign(rng) * near(rng, 1), x) for x in (20, 50, 80)], 2.0


def merging(rng):
    """Two shocks that run into each other."""
    gap = rng.uniform(7.3, 7.5)
    return kdv(rng, 8e-4), [bell(1, 50 - gap), bell(-1, 50 + gap)], 5.5


def across_the_ends(rng):
    speed = sign(rng) * near(rng, 4)
    return f"{kdv(rng, 6e-4)} + {speed}*u_x", [bell(1, -1.5 - 1.9 * speed)], 2.4


def late_shock(rng):
    late = bell(sign(rng), rng.uniform(50, 90), near(rng, 2.8))
    return kdv(rng, 7e-4), [bell(1, 20, 0.8), late], 3.8


def leaving_packet(rng):
    """A faint, short wave that starts in the shock's zone, and is several times faster."""
    mode = round(near(rng, 50) * LENGTH / (2 * np.pi))
    packet = f"{bell(between(rng, 1e-3, 1e-2), 50, 0.3)}*cos({2 * mode}*pi*x/{LENGTH})"
    return kdv(rng, 4e-4), [bell(1, 50), packet], 2.2


def radiating(rng):
    """A shock under Kawahara's equation, which sheds a resonant wave."""
    return f"{kdv(rng, 6e-4)} + {near(rng, 3e-8)}*u_xxxxx", [bell(1, 50)], 2.2


def higher_flux(rng):
    speed = rng.choice(["u^2", "-u^2", "(u - 0.3*u^2)"])
    return f"u_t + {near(rng, 3e-4)}*u_xxx + ({speed})*u_x", [bell(1, 30), bell(-1, 70)], 2.0


def bbm(rng):
    return f"u_t + u_x + u*u_x - {near(rng, 1.5e-4)}*u_xxt", [bell(1, 50)], 2.4


def nonlocal_dispersion(rng):
    """The equation of Benjamin and Ono, or that of intermediate long waves."""
    term = rng.choice(["H(u_xx)", "K(u_x)"])
    return f"u_t + u*u_x - {near(rng, 0.025)}*{term}", [bell(1, 50)], 2.0


def viscous(rng):
    linear = f"- {near(rng, 0.005)}*u_xx + {rng.choice([0, 5e-5])}*u_xxx"
    return f"u_t + u*u_x {linear}", [bell(1, 30), bell(-0.8, 70)], 3.0


KINDS = [
    *(several, merging, across_the_ends, late_shock, leaving_packet),
    *(radiating, higher_flux, bbm, nonlocal_dispersion, viscous),
]


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def draw(seed):
    """Returns the problem, as arguments of `gkdv.solve`, and an accuracy."""
    equation, parts, t_end = kind_of(seed)(rng := np.random.default_rng(seed))
    problem = {"equation": equation, "u0": " + ".join(parts), "t_end": t_end, "saves": 2}
    operators = {"K": "xi/tanh(xi/10) - 10"} if "K(" in equation else None
    others = {"domain": (0, LENGTH), "boundary": "periodic", "operators": operators}
    return problem | others, between(rng, 1e-5, 3e-4)


def true_solution(problem, n, steps, tolerance):
    """The saved states by ETDRK5 on one grid, and their distances to those of a coarser run.

    The search starts from the n and the steps of the run that is judged.
    """

    def solved(n, steps):
        return states(gkdv.solve(**problem, scheme="etdrk5", n=n, tau=problem["t_end"] / steps))

    coarse = solved(n, steps := 2 * (steps // 4))
    for _ in range(5):
        fine = solved(n + n // 4, steps := 2 * int(0.7 * steps))
        if (doubt := distances(fine, coarse)).max() < tolerance:
            break
        coarse = fine
    return fine, doubt
