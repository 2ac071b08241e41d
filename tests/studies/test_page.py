"""What the results page opens on, and where it leads."""

import re

import pytest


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
