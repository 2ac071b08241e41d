"""Convergence studies on rough data, against a solver that shares no code.

`pytest tests/studies/test_rough_data.py -m slow -s` prints the figures of docs/trust.md.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from support import ROOT
from support.random_waves import field, independent
from support.studies import planned, reduced

from gkdv.inputs.profile import read_profile
from gkdv.runs.execution.running import perform
from gkdv.runs.specs.roughness import is_rough

KDV = "u_t + u*u_x + u_xxx = 0"
RESONANCE = f"{ROOT}/config/examples/resonance.py:Resonance"


@pytest.mark.parametrize(
    ("u0", "rough"),
    [
        *((f"random_field(xi^(-{s} - 1/2), 1, {m})", True) for s in (0, 3) for m in (16, 512)),
        *((u0, True) for u0 in ("abs(x)", "sign(x)", "max(0, 1 - x^2)^4")),
        *((u0, False) for u0 in ("0", "sin(x)", "sin(x) + cos(20*x)", "exp(sin(x))")),
        *((u0, False) for u0 in ("sech(4*x)^2", "sech(9*x)", "1/(1.1 + cos(x))")),
        ("random_field(exp(-(xi - 16)^2/25), 1, 64)", False),
    ],
)
def test_data_are_rough_if_their_spectrum_is_a_power_law(u0, rough):
    assert is_rough(read_profile(u0, (-np.pi, np.pi))) == rough


@pytest.mark.slow
def test_a_study_over_the_regularity_reports_lower_orders_as_findings(compute):
    problem = {"equation": KDV, "u0": "random_field(xi^(-s - 1/2), 1, 16)/2"}
    shared = {"over": {"s": [1, 2]}, "t_end": 0.04, "norms": ["max", -1, 0]}
    temporal = {"schemes": ["etdrk4", RESONANCE], "tau": [0.02, 0.01, 0.005], "n": 96}
    results = compute(
        {
            "studies": ["temporal", "spatial"],
            "problem": problem,
            "reference": {"scheme": "lawson-rk4", "n": 96, "tau": 4e-5},
            "temporal": shared | temporal | {"same_axes": "schemes"},
            "spatial": shared | {"schemes": ["etdrk4"], "n": [8, 12, 16, 24], "tau": 1e-3},
        }
    )
    errors = results.data("temporal")["error"]
    assert errors.dims[:2] == ("scheme", "s") and list(errors["gamma"]) == [-1, 0, np.inf]
    assert (errors.diff("gamma") > 0).all() and (errors.diff("s") < 0).all()
    assert "fail" not in {check["verdict"] for check in results.checks.values()}
    for name in ("order_etdrk4", "spectral_decay_etdrk4"):
        assert "is a finding" in results.checks[name]["claim"]
        assert 0.3 < results.checks[name]["measured"] < 3
    rows = results.rows("tables/temporal_orders.csv")
    assert [(row["s"], row["gamma"]) for row in rows[:3]] == [("1", g) for g in ("-1", "0", "max")]
    assert "s" in results.rows("studies/spatial.csv")[0] and "periodic" not in results.page.text


def test_an_error_beyond_the_last_mode_of_rough_data_is_no_instability():
    problem = {"equation": KDV, "u0": "random_field(xi^-1.5, 1, 16)"}
    reference = {"scheme": "lawson-rk4", "n": 96, "tau": 2e-5}
    settings = {"schemes": ["lawson-rk4"], "n": 96, "tau": [0.02, 0.01], "t_end": 0.02}
    assert (reduced("temporal", problem, reference, **settings, norms=[0])["flag"] == "").all()
    problem["u0"] = f"100*{problem['u0']}"
    assert (
        reduced("temporal", problem, reference, **settings, norms=[0])["flag"] == "unstable"
    ).all()


def test_the_resonance_scheme_has_order_one_on_smooth_data():
    problem, reference = (
        {"equation": KDV, "u0": "sin(x)"},
        {"scheme": "etdrk4", "n": 32, "tau": 1e-3},
    )
    data = reduced("temporal", problem, reference, schemes=RESONANCE, tau=[0.01, 0.005], n=32)
    np.testing.assert_allclose(data["error"].sel(tau=0.01) / data["error"].sel(tau=0.005), 2, 0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"over": {"A": 1}}, "give eps one value"),
        ({"over": {"B": 1}, "eps": 1}, "no parameter B"),
        ({"over": {"eps": 1}}, "a key of its own"),
        ({"over": {"gamma": 1}}, "rename the parameter"),
        ({"over": {"A": 1, "k": 2}}, "expected one name"),
        ({"norms": ["sup"]}, "a Sobolev index or max"),
        ({"same_axes": "all"}, "schemes"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=f"temporal.*{message}"):
        planned("temporal", {"u0": "A*sin(x)", "parameters": {"A": 1}}, **settings)


def distance(first, second, gamma):
    size = max(first.size, second.size)
    gap = np.pad(first, (0, size - first.size)) - np.pad(second, (0, size - second.size))
    if gamma == np.inf:
        return np.abs(np.fft.irfft(gap, 32 * size, norm="forward")).max()
    return np.sqrt(2 * np.sum((1 + np.arange(size) ** 2.0) ** gamma * np.abs(gap) ** 2))


def points_of(seed):
    """Yields (flag, error as shown, true error) wherever the independent solver can tell."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    s, modes, eps, t = pick(0.5, 1, 2, 3), pick(16, 24, 32), pick(1, 1, 0.5), pick(0.02, 0.05)
    mean, schemes = pick(0, 0, 1), ("cn", "lawson-rk2", "lawson-rk4", "etdrk4", "etdrk5", "strang")
    reference = {"scheme": pick(*schemes), "tau": t / pick(20, 100, 500), "n": pick(64, 96, 128)}
    if seed % 4 == 3:
        reference = {"accuracy": pick(1e-3, 1e-5)}
    name = pick("temporal", "temporal", "spatial")
    own = {"n": pick(64, 96), "tau": [t / steps for steps in (4, 12, 40, 120)]}
    if name == "spatial":
        own = {"n": [16, 24, 48, 96], "tau": t / pick(20, 100)}
    own |= {"schemes": [pick(*schemes), pick(*schemes)], "eps": eps, "t_end": t, "gamma0": 0}
    problem = {"k": 2, "u0": f"{mean} + random_field(xi^(-{s} - 1/2), {seed}, {modes})/2"}
    study, load = planned(name, problem, reference, **own, norms=[-1, 0, 1, "max"]), cache(perform)
    data = study.reduce(load)
    start = field(np.arange(1, modes + 1) ** (-s - 0.5), seed) / 2
    start[0] = mean
    truth, rougher = independent(start, eps, t, 160, 6000), independent(start, eps, t, 128, 3000)
    for (scheme, _, tau, n), spec in study.tasks.items():
        if (state := load(spec).state_at(t)) is not None:
            for gamma in data["gamma"].values:
                point = data.sel(scheme=scheme.name, tau=tau, n=n, t=t, gamma=gamma)
                true = distance(state, truth, gamma)
                if distance(rougher, truth, gamma) < 0.05 * true:
                    yield point["flag"].item(), point["error"].item(), true
                else:
                    yield None, 0, 0


@pytest.mark.slow
def test_unmarked_errors_on_rough_data_are_the_true_ones():
    counts, missed = Counter(), []
    for seed in range(16):
        for flag, shown, true in points_of(seed):
            kind = "right" if abs(shown - true) <= 0.25 * true else "wrong"
            counts["beyond the independent solver" if flag is None else kind] += 1
            if flag:
                counts[f"{kind} and marked"] += 1
            elif flag == "" and kind == "wrong":
                missed.append((seed, round(shown / true, 2)))
    print(dict(counts))
    assert not missed
    assert counts["wrong"] > 0 and counts["right and marked"] < 0.6 * counts["right"]
