"""Random small studies, many with a coarse reference, against a solver that shares no code.

`pytest tests/studies/test_random_studies.py -m slow -s` prints the figures of docs/trust.md.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from support import ROOT

from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs.execution.running import perform

NORMS = [0, 1, 3]
REFERENCE_FLAGS = {
    "reference_time_error",
    "under_resolved_reference",
    "unchecked_reference",
    "inaccurate_reference",
}


def independent(u0, k, eps, times, n, steps):
    """Kassam and Trefethen's ETDRK4 on [-pi, pi), with `steps` from each time to the next."""
    xi, points = np.arange(n // 2 + 1), (k + 2) * n // 2
    v = np.fft.rfft(u0(np.linspace(-np.pi, np.pi, points, endpoint=False)))[: xi.size] / points

    def flux(v):
        u = np.fft.irfft(v, points, norm="forward")
        return -1j * xi / k * np.fft.rfft(np.prod([u] * k, axis=0), norm="forward")[: xi.size]

    states = []
    for h in np.diff([0, *times]) / steps:
        z = 1j * h * eps**2 * xi**3
        r = z[:, None] + np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
        half, e = np.exp(z / 2), np.exp(r)
        q = h * np.mean((np.exp(r / 2) - 1) / r, axis=1)
        f1 = h * np.mean((-4 - r + e * (4 - 3 * r + r**2)) / r**3, axis=1)
        f2 = h * np.mean((2 + r + e * (r - 2)) / r**3, axis=1)
        f3 = h * np.mean((-4 - 3 * r - r**2 + e * (4 - r)) / r**3, axis=1)
        for _ in range(steps):
            a = half * v + q * (fv := flux(v))
            b = half * v + q * (fa := flux(a))
            c = half * a + q * (2 * (fb := flux(b)) - fv)
            v = v + (np.expm1(z) * v + f1 * fv + 2 * f2 * (fa + fb) + f3 * flux(c))
        states.append(v)
    return states


def distance(first, second, gamma):
    size = max(first.size, second.size)
    gap = np.pad(first, (0, size - first.size)) - np.pad(second, (0, size - second.size))
    return np.sqrt(2 * np.sum((1 + np.arange(size) ** 2.0) ** gamma * np.abs(gap) ** 2))


def random_study(seed):
    """The study's name, its config, and u0."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    a, b, phase = rng.uniform([0.4, 0, 0], [1, 0.3, 6]).round(3).tolist()
    schemes, t = ("cn", "lawson-rk2", "etdrk4", "etdrk5"), pick(0.2, 0.4, 0.8)
    reference = {
        "scheme": pick(*schemes),
        "tau": t / pick(20, 50, 200, 1000, 4000, 10000),
        "n": pick(24, 48, 64, 128, 192),
    }
    name, n = pick("temporal", "spatial", "long_time"), pick(reference["n"], 32, 64, 128)
    tau = pick(max(reference["tau"], t / 1000), t / 25, t / 100, t / 400)
    own = {
        "temporal": {"t_end": t, "n": n, "tau": [t / steps for steps in (10, 30, 100, 300)]},
        "spatial": {"t_end": t, "n": [12, 24, 48, 96], "tau": tau},
        "long_time": {"times": [t / 3, t / 2, t], "n": n, "tau": tau},
    }[name]
    own |= {"schemes": [pick(*schemes), pick(*schemes)], "eps": [pick(0.05, 0.1, 0.25, 0.5)]}
    problem = {"k": pick(2, 3, 4), "u0": f"{a}*sin(x) + {b}*cos(2*x + {phase})"}
    given = {"problem": problem, "reference": reference, name: own | {"norms": NORMS}}
    given["fixed_point"] = {"tolerance": pick(1e-12, 1e-12, 1e-7), "max_iterations": 500}
    return name, given, lambda x: a * np.sin(x) + b * np.cos(2 * x + phase)


def points_of(seed, accuracy=None):
    """(flag, error as shown, true error) wherever the independent solver can tell."""
    name, given, u0 = random_study(seed)
    if accuracy:
        given["reference"] = {"accuracy": accuracy}
    study = Plan(config.load([ROOT / "config/config.yaml"], given, ROOT)).studies[name]
    load = cache(perform)
    try:
        data = study.reduce(load)
    except ValueError as error:
        assert "the reference run failed" in str(error)
        return
    times, problem = data["t"].values, (u0, given["problem"]["k"], data["eps"].item())
    truths = independent(*problem, times, 384, 1800 // times.size)
    rougher = independent(*problem, times, 256, 900 // times.size)
    for (scheme, _, tau, n), spec in study.tasks.items():
        for t, truth, rough in zip(times, truths, rougher, strict=True):
            if (state := load(spec).state_at(t)) is None or np.abs(state).max() > 1e50:
                continue
            for gamma in NORMS:
                point = data.sel(scheme=scheme.name, tau=tau, n=n, t=t, gamma=gamma)
                true = distance(state, truth, gamma)
                if distance(rough, truth, gamma) < 0.2 * true:
                    yield point["flag"].item(), point["error"].item(), true


def tally(seeds, accuracies=(None,)):
    counts = Counter()
    for seed in seeds:
        for flag, shown, true in points_of(seed, accuracies[seed % len(accuracies)]):
            right = bool(abs(shown - true) <= 0.25 * true)
            assert right or flag, (seed, shown, true)
            counts["right" if right else "wrong"] += 1
            counts["right, yet marked"] += right and flag != ""
            counts["right, yet the reference is blamed"] += right and flag in REFERENCE_FLAGS
    return counts


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(100, 140), marks=pytest.mark.slow)])
def test_unmarked_errors_are_the_true_ones_and_few_true_ones_are_marked(seeds):
    counts = tally(seeds)
    print(dict(counts))
    assert counts["wrong"] > 0
    assert counts["right, yet the reference is blamed"] < 0.1 * counts["right"]
    assert counts["right, yet marked"] < 0.5 * counts["right"]


@pytest.mark.slow
def test_unmarked_errors_are_true_against_loose_references_to_an_accuracy():
    counts = tally(range(200, 215), [1e-3, 1e-5, 1e-7])
    print(dict(counts))
    assert counts["wrong"] > 0
    assert counts["right, yet marked"] < counts["right"]
