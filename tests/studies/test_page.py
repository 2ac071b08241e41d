"""What the results page opens on, and where it leads."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import pytest

from gkdv.pipeline.console.summary import Summary
from gkdv.studies.checks.paper import critical_time_check

SMALL = {"schemes": ["cn"], "eps": [0.1], "n": 64, "t_end": 0.05}


@pytest.fixture(scope="module")
def results(compute):
    problem = {
        "equation": "u_t + 6 u u_x = -beta*u_xxx",
        "u0": "A*cos(x)^2",
        "parameters": {"beta": 2},
    }
    sweep = {"over": {"A": [1, 2]}, "times": [0], "n": 8, "tau": 1}
    return compute({"studies": ["sweep"], "problem": problem, "sweep": sweep})


def test_equation_verdicts_figures_and_checks_come_in_this_order(results):
    source = results.page.source
    places = [source.index(part) for part in ("<h1", 'id="verdicts"', "<img", 'id="checks"')]
    assert places == sorted(places)
    heading = re.search("<h1.*?>(.*)</h1>", source)[1]
    assert re.sub("</?(var|span).*?>", "", heading) == (
        "u<sub>t</sub> + 6 u u<sub>x</sub> = \N{MINUS SIGN}β u<sub>xxx</sub>"
    )
    assert "Checks: 1 pass" in results.page.text


def test_a_figure_links_to_its_files(results):
    links = [attrs["href"] for tag, attrs in results.page.elements if tag == "a"]
    assert links == ["#checks", "figures/sweep.pdf", "studies/sweep.csv", "studies/sweep.nc"]
    assert all((results.folder / link).is_file() for link in links[1:])


def test_the_known_difference_from_the_paper_is_not_called_a_failure(compute):
    results = compute({"studies": ["conservation"], "conservation": SMALL})
    assert results.checks["critical_time"]["verdict"] == "fail"
    assert "1 known to differ from the paper" in results.page.text
    assert 'class="fail"' not in results.page.source
    told, where, counts, _ = Summary(results=[results.folder]).lines()
    assert told.startswith("As expected") and "0.525784" in told
    assert "\n## Differences\n" in Path(where.partition(" in ")[2]).read_text("utf-8")
    assert counts.endswith("0 fail, 0 undecided, 1 known to differ from the paper")


@pytest.mark.parametrize("breaking_time", [0.5258, 0.2, float("inf")])
def test_any_other_breaking_time_fails(tmp_path, breaking_time):
    check = critical_time_check(breaking_time)
    (tmp_path / "checks.json").write_text(json.dumps([asdict(check) | {"threshold": ""}]))
    told, counts, _ = Summary(results=[tmp_path]).lines()
    assert told.startswith("Check failed: critical_time") and "1 fail" in counts
