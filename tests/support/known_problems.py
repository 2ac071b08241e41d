"""Problems whose solutions are known, by a formula or by fixed steps that have converged."""

import re

import numpy as np

import gkdv
from gkdv.numerics.spectral import space
from support import states

KDV = "u_t + 6*u*u_x + u_xxx = 0"
BREATHER = (
    ("2*sqrt(6)*b*(a^2*cos(P)*cosh(Q) - a*b*sin(P)*sinh(Q))/(a^2*cosh(Q)^2 + b^2*sin(P)^2)")
    .replace("P", "(a*(x + (a^2 - 3*b^2)*t))")
    .replace("Q", "(b*(x + (3*a^2 - b^2)*t))")
)


def travelling(exact, width, t_end, **problem):
    return {"exact": exact, "domain": (-width, width), "t_end": t_end, **problem}


def soliton(k, eps=1, c=1, width=45, t_end=8):
    exact = f"({c}*k*(k + 1)/2)^(1/(k - 1))*sech((k - 1)*sqrt({c})*(x - {c}*t)/(2*eps))^(2/(k - 1))"
    return travelling(exact, width, t_end, parameters={"k": k, "eps": eps})


EXACT = {
    **{f"soliton k = {k}": soliton(k) for k in (2, 3, 4, 5)},
    "narrow soliton": soliton(2, eps=0.01, width=2, t_end=1),
    "soliton on a mean": travelling("50 + 2*sech(x - 304*t)^2", 40, 0.06, equation=KDV),
    "two solitons": travelling(
        "12*(3 + 4*cosh(2*x - 8*(t - 0.3)) + cosh(4*x - 64*(t - 0.3)))"
        "/(3*cosh(x - 28*(t - 0.3)) + cosh(3*x - 36*(t - 0.3)))^2",
        20,
        0.6,
        equation=KDV,
    ),
    "breather": travelling(BREATHER, 55, 3, parameters={"k": 3, "eps": 1, "a": 1.2, "b": 0.8}),
    "Gardner": travelling(
        "0.9/(1 + sqrt(0.1)*cosh(sqrt(0.9)*(x - 0.9*t)))",
        50,
        12,
        equation="u_t + 6*u*(1 - u)*u_x + u_xxx = 0",
    ),
    "Kawahara": travelling(
        "105/169*sech((x - 36*t/169)/(2*sqrt(13)))^4",
        100,
        100,
        equation="u_t + u*u_x + u_xxx - u_xxxxx = 0",
    ),
    "BBM": travelling(
        "3*sech(sqrt(1/2)*(x - 2*t)/2)^2", 80, 12, equation="u_t + u_x + u*u_x - u_xxt = 0"
    ),
    "Burgers": travelling(
        "0.1*exp(-0.05*t)*sin(x)/(1.02 + exp(-0.05*t)*cos(x))",
        np.pi,
        6,
        equation="u_t + u*u_x = 0.05*u_xx",
    ),
    "Airy": travelling("sin(x + t) + cos(7*x + 343*t)", np.pi, 5, equation="u_t + u_xxx = 0"),
}

# With the n and the steps of etdrk4 that converge them.
CONVERGED = {
    "paper, eps = 1/10": ({"u0": "1.1*sin(x + pi)", "k": 5, "eps": 0.1, "t_end": 0.9}, 512, 12000),
    "paper, eps = 1/40": (
        {"u0": "1.1*sin(x + pi)", "k": 5, "eps": 1 / 40, "t_end": 0.8},
        1536,
        32000,
    ),
    "before breaking": ({"u0": "1.1*sin(x + pi)", "k": 5, "eps": 0, "t_end": 0.45}, 2048, 3000),
    "Zabusky-Kruskal": (
        {"u0": "cos(pi*x)", "k": 2, "eps": 0.022, "domain": (0, 2), "t_end": 3.6 / np.pi},
        384,
        24000,
    ),
    "fission": (
        {"u0": "9*sech(x)^2", "equation": KDV, "domain": (-16, 16), "t_end": 0.2},
        768,
        40000,
    ),
    "defocusing": (
        {"u0": "sin(x)", "equation": "u_t - 6*u^2*u_x + 0.01*u_xxx", "t_end": 0.6},
        512,
        30000,
    ),
    "Kuramoto-Sivashinsky": (
        {
            "u0": "cos(x/16)*(1 + sin(x/16))",
            "equation": "u_t + u*u_x + u_xx + u_xxxx = 0",
            "domain": (0, 32 * np.pi),
            "t_end": 40,
        },
        320,
        16000,
    ),
    "KdV-Burgers": (
        {"u0": "sin(x)", "equation": "u_t + u*u_x + 0.002*u_xxx = 0.01*u_xx", "t_end": 3},
        512,
        12000,
    ),
    "damped on a mean": (
        {"u0": "2 + sin(x)", "equation": "u_t + u*u_x + 0.02*u_xxx + 0.3*u", "t_end": 3},
        192,
        16000,
    ),
    "faint high mode": (
        {"u0": "sin(x) + 1e-5*cos(90*x)", "k": 2, "eps": 0.05, "t_end": 0.5},
        512,
        12000,
    ),
    "fast free wave": (
        {"u0": "sin(x) + 1e-4*cos(64*x)", "k": 2, "eps": 0.5, "t_end": 0.1},
        192,
        20000,
    ),
    "harmonic of a fast wave": (
        {"u0": "sin(x) + 1e-3*cos(40*x)", "k": 3, "eps": 0.5, "t_end": 0.3},
        224,
        60000,
    ),
    "ripple under a soliton": (
        {
            "u0": "sqrt(6)*sech(x) + 1e-6*cos(pi*x*90/32)",
            "k": 3,
            "eps": 1,
            "domain": (-32, 32),
            "t_end": 2,
        },
        768,
        20000,
    ),
    "narrow feature": (
        {"u0": "sin(x) + 0.1*exp(-(200*(x - 0.3))^2)", "k": 2, "eps": 0.001, "t_end": 0.02},
        8192,
        1500,
    ),
    "gaps in the spectrum": (
        {"u0": "sin(12*x) + 0.01*cos(x)", "k": 3, "eps": 0.02, "t_end": 0.2},
        1024,
        16000,
    ),
}


def random_problem(seed):
    """Any well-posed mix of terms, with a few waves of any size on any period."""
    rng = np.random.default_rng(seed)
    length, height = rng.uniform(2, 30), 10 ** rng.uniform(-1, 1)
    unit = length / (2 * np.pi)
    terms = [
        f"{rng.uniform(0.5, 1.5) * rng.choice([-1, 1]) / height**p:.3g}*u^{p}*u_x"
        for p in rng.choice([1, 2, 3], rng.integers(1, 3), replace=False)
    ]
    terms.append(f"{rng.choice([-1, 1]) * (10 ** rng.uniform(-1.1, -0.4) * unit) ** 2:.3g}*u_xxx")
    optional = [
        f"{-0.02 * rng.random() * unit:.3g}*u_xx",
        f"{-0.05 * rng.random() * unit**2:.3g}*u_xxt",
        f"{0.2 * rng.random() / unit:.3g}*u",
        f"{rng.normal() * 1e-5 * unit**4:.3g}*u_xxxxx",
        f"{3 * rng.normal():.3g}*u_x",
    ]
    terms += [term for term in optional if rng.random() < 0.25]
    length = float(f"{length:.3g}")
    waves = [
        f"{height * rng.normal() / (2 * m):.3g}*cos({m}*2*pi*x/{length} + {rng.uniform(0, 6):.2f})"
        for m in (1, 2, 3)
    ]
    problem = {
        "equation": " + ".join(["u_t", *terms]),
        "u0": " + ".join([f"{0.3 * height * rng.normal():.3g}", *waves]),
        "domain": (0, length),
        "t_end": round(unit * rng.uniform(0.3, 3), 2),
    }
    return problem, 256, 8000


def converged(problem, n, steps, saves=4):
    """The states at the saved times, refined until a cheaper run agrees to 1e-10 of u0."""

    def run(n, steps):
        tau = problem["t_end"] / steps
        method = {"n": n, "tau": tau, "scheme": "etdrk4"}
        return states(gkdv.solve(**problem | {"boundary": "periodic"}, **method, saves=saves))

    for _ in range(5):
        fine, coarse = run(n, steps), run(2 * (7 * n // 16), 3 * steps // 4)
        size = space.norm(np.append(0, fine[0, 1:]), 1, 0)
        if space.norm(space.difference(fine, coarse), 1, 0).max() < 1e-10 * size:
            return fine
        is_resolved = np.abs(fine[:, 7 * n // 16 :]).max() < 1e-13 * size
        n, steps = (n, 2 * steps) if is_resolved else (3 * n // 2, 3 * steps // 2)
    raise AssertionError("the reference has not converged")


def as_arguments(known):
    """Of `solve`, for a problem with an exact solution."""
    problem = {key: value for key, value in known.items() if key != "exact"}
    return problem | {"u0": re.sub(r"\bt\b", "0", known["exact"])}
