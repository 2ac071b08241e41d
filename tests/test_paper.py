"""Judges a finished default run, whose results folder GKDV_PAPER_RESULTS names."""

import csv
import json
import os
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support.results import Results

# Tables 1 and 2, a row for each tau: Y, or the step that fails.
PUBLISHED = {
    "step_size_vs_n": """
        Y 0 0 0 0 0
        Y 0 0 0 0 0
        Y Y 0 0 0 0
        Y Y Y 0 0 0
        Y Y Y Y 0 0
        Y Y Y Y Y 0""",
    "step_size_vs_eps": """
        0 0 0 0 0 0
        Y 0 0 0 0 0
        Y Y 0 0 0 0
        Y Y Y 0 0 0
        Y Y Y 30 0 0
        Y Y Y Y 0 0""",
}
EPS = [1 / 10, 1 / 20, 1 / 40, 1 / 80, 1 / 160]
FLOORS = {"H1": 0, "H2": 1e-8, "H3": 1e-6}  # Below these, round-off decides an error.
OFF_THE_LINE = 0.1  # Relative change of error / tau^2.


@pytest.fixture(scope="module")
def results():
    if not (folder := os.environ.get("GKDV_PAPER_RESULTS")):
        pytest.skip("GKDV_PAPER_RESULTS is not set")
    return Results(Path(folder))


@pytest.fixture
def expected(outside_data):
    """What an independent implementation gives."""
    return json.loads((outside_data / "expected.json").read_text())


def table(results, name):
    with (results.folder / "tables" / f"{name}.csv").open() as file:
        return list(csv.reader(file))


def test_tables_equal_the_papers_but_for_one_cell(results):
    differing = set()
    for name, text in PUBLISHED.items():
        header, *rows = table(results, name)
        for (tau, *cells), line in zip(rows, text.strip().splitlines(), strict=True):
            published = [cell if cell == "Y" else f"N({cell})" for cell in line.split()]
            compared = zip(header[1:], cells, published, strict=True)
            differing |= {(float(tau), column) for column, own, its in compared if own != its}
    assert differing <= {(1 / 64, "eps=1/128")}


def test_contraction_rate_predicts_the_cells(results):
    data = results.data("step_size")
    rates, converged = data["contraction_rate"].values, data["result"].values == "Y"
    clear = abs(rates - 1) > 0.01
    assert clear.sum() == 71
    np.testing.assert_array_equal(rates[clear] < 1, converged[clear])


@pytest.mark.parametrize(("scheme", "largest", "count"), [("cn", 1, 7), ("lawson-rk2", 1 / 800, 4)])
def test_second_order_for_every_eps(results, scheme, largest, count):
    errors = results.data("temporal")["error"].sel(scheme=scheme, eps=EPS, gamma=[2, 3])
    errors = errors.sel(tau=errors["tau"] <= largest).squeeze().transpose("tau", ...)
    orders = np.polyfit(np.log(errors["tau"]), np.log(errors.values.reshape(count, 10)), 1)[0]
    np.testing.assert_allclose(orders, 2, rtol=0, atol=0.05)


def test_conservation(results):
    data = results.data("conservation")[["mass", "energy"]].sel(eps=EPS)
    drift = abs(data - data.sel(t=0))
    cn, lawson = drift.sel(scheme="cn"), drift.sel(scheme="lawson-rk2")
    assert cn["mass"].values.max() <= 1e-14
    assert cn["energy"].values.max() <= 1e-11
    # Lawson-RK2 blows up after t = 0.5, and keeps the mass for as long as it runs.
    assert lawson["mass"].sel(t=0.5).notnull().all()
    assert lawson["mass"].max() <= 1e-14


def test_only_the_critical_time_fails_its_check(results):
    checks = results.checks
    assert [name for name in checks if checks[name]["verdict"] != "pass"] == ["critical_time"]
    assert checks["critical_time"]["measured"] == pytest.approx(0.525784, abs=1e-6)
    assert len(checks["paper_tables"]["cells"]) == 72


def test_no_job_needs_more_than_400_megabytes(results):
    peaks = {
        log.stem: int(peak)
        for log in (results.folder / "logs").rglob("*.log")
        for peak in re.findall(r"peak memory (\d+) MB", log.read_text())
    }
    for file in (results.folder / "studies").glob("*.nc"):
        runs = results.data(file.stem).attrs["runs"].split()
        assert {*runs, f"reduce_{file.stem}", f"draw_{file.stem}"} <= set(peaks)
    assert max(peaks.values()) <= 400, max(peaks, key=peaks.get)


def norms(entry):
    return [norm for norm in FLOORS if norm in entry]


def off_the_line(entry, entries):
    """Whether a Lawson run leaves the tau^2 line through its run at tau = 1/800."""
    if entry["scheme"] != "lawson-rk2":
        return False
    place = {"scheme": entry["scheme"], "eps": entry["eps"], "tau": 1 / 800}
    (anchor,) = (other for other in entries if place.items() <= other.items())
    line = (entry["tau"] / anchor["tau"]) ** 2
    return any(abs(entry[norm] / anchor[norm] / line - 1) > OFF_THE_LINE for norm in norms(entry))


def error_pairs(results, expected, name):
    """Our error and the expected one. What is left out depends on the expected ones alone."""
    errors, pairs = results.data(name)["error"], {}
    for entry in expected[name]:
        if entry.get("t", 0) > 0.5 or (name == "temporal" and off_the_line(entry, expected[name])):
            continue
        place = {key: entry[key] for key in ("scheme", "tau", "n", "t") if key in entry}
        for norm in norms(entry):
            if entry[norm] >= FLOORS[norm]:
                own = errors.sel(place).sel(eps=float(Fraction(entry["eps"])), gamma=int(norm[1]))
                pairs[*place.values(), entry["eps"], norm] = own.item(), entry[norm]
    return pairs


def drift_pairs(results, expected):
    """Crank-Nicolson's energy drift is round-off, as is the step at which Lawson-RK2 blows up."""
    data, pairs = results.data("conservation"), {}
    for entry in expected["conservation"]:
        run = data.sel(scheme=entry["scheme"], eps=float(Fraction(entry["eps"])))
        for name in ("hamiltonian",) if entry["scheme"] == "cn" else ("hamiltonian", "energy"):
            own = run[name].sel(t=entry["t"]) - run[name].sel(t=0)
            pairs[entry["scheme"], entry["eps"], name] = own.item(), entry[f"{name}_drift"]
    return pairs


def apart(pairs):
    return {key: (own, its) for key, (own, its) in pairs.items() if not abs(own / its - 1) <= 0.01}


@pytest.mark.parametrize(
    ("name", "count"), [("temporal", 127), ("spatial", 92), ("long_time", 100)]
)
def test_errors_match_an_independent_implementation(results, expected, name, count):
    pairs = error_pairs(results, expected, name)
    assert len(pairs) == count
    assert not apart(pairs)


def test_drifts_match_an_independent_implementation(results, expected):
    pairs = drift_pairs(results, expected)
    assert len(pairs) == 15
    assert not apart(pairs)
    finished = results.data("conservation")["status"].sel(t=0.9) == "completed"
    for entry in expected["conservation"]:
        own = finished.sel(scheme=entry["scheme"], eps=float(Fraction(entry["eps"])))
        assert own == (entry["finite_steps_of_90"] == 90), entry


@pytest.mark.parametrize("name", PUBLISHED)
def test_tables_match_an_independent_implementation(results, expected, name):
    own = {float(tau): cells for tau, *cells in table(results, name)[1:]}
    assert own == {float(Fraction(tau)): cells for tau, cells in expected[name].items()}
