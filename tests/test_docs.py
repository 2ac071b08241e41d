"""The manual's Python examples run, and its links lead somewhere."""

import re

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT
from support.links import check_links
from support.workflow import Project

import gkdv
from gkdv.cli import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "config" / "README.md"]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run_examples(name):
    names = {"__name__": "example"}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / name).read_text("utf-8"), re.DOTALL):
        exec(block, names)
    return names


def test_library_example_measures_a_small_error():
    names = run_examples("docs/library.md")
    assert 0 < gkdv.error(names["run"], names["reference"]).max() < 1e-3


def test_readme_example_is_as_accurate_as_it_says():
    run = run_examples("README.md")["run"]
    x, t = np.linspace(-20, 20, 4000, endpoint=False), run["t"].values[:, None]
    above = 3 + 4 * np.cosh(2 * x - 8 * t) + np.cosh(4 * x - 64 * t)
    two_solitons = 12 * above / (3 * np.cosh(x - 28 * t) + np.cosh(3 * x - 36 * t)) ** 2
    errors = np.sqrt(np.mean((gkdv.evaluate(run, x).values - two_solitons) ** 2, axis=1))
    assert errors.max() < 1e-8 * two_solitons[0].std()
    assert (errors <= 2 * run["error_estimate"].values + 1e-14).all()


def test_the_step_on_the_whole_line_keeps_its_two_levels():
    u = run_examples("docs/whole-line.md")["run"]["u"].sel(t=2)
    assert abs(u[0] - 1) < 0.1 and abs(u[-1]) < 1e-4 and 1.5 < u.max() < 2


def test_accuracy_examples_give_an_estimate_and_a_blow_up(capsys):
    names = run_examples("docs/accuracy.md")
    assert names["run"]["error_estimate"].size == 5
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(1.05, abs=0.01)


def test_tutorial_schemes_do_what_it_says(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    names = run_examples("docs/own-scheme.md")
    midpoint, averaged = (
        abs(float(line.split()[-1])) for line in capsys.readouterr().out.splitlines()
    )
    assert averaged < 1e-14 < 1e-8 < midpoint

    problem = {"u0": "sin(x)", "k": 2, "eps": 0.3, "n": 32, "t_end": 0.2}
    exact = gkdv.solve(**problem, tau=1e-3, scheme="etdrk4")
    runs = [gkdv.solve(**problem, tau=tau, scheme=names["LawsonEuler"]) for tau in (2e-3, 1e-3)]
    coarse, fine = (gkdv.error(run, exact)[-1] for run in runs)
    assert coarse / fine == pytest.approx(2, abs=0.02)
    runs = [gkdv.solve(**problem, tau=tau, scheme=names["Imex"]) for tau in (4e-3, 2e-3)]
    coarse, fine = (gkdv.error(run, exact)[-1] for run in runs)
    assert coarse / fine == pytest.approx(4, abs=0.05)


@each_page
def test_links_lead_somewhere(page):
    check_links(page)


def test_links_lead_somewhere_in_a_study_folder(tmp_path):
    assert CliRunner().invoke(main, ["init", str(tmp_path)]).exit_code == 0
    assert "](../manual/sweep.md)" in (tmp_path / "config" / "README.md").read_text("utf-8")
    for page in tmp_path.rglob("*.md"):
        check_links(page)


@pytest.mark.slow
def test_sweep_tutorial_from_init_to_its_figure(tmp_path, monkeypatch, capsys):
    tutorial = (ROOT / "docs/sweep.md").read_text("utf-8").partition("\n## Keys")[0]
    make, settings, measure, run, look = re.findall(r"```\w+\n(.*?)```", tutorial, re.DOTALL)
    script = f"{make}cat > humps.yaml <<'END'\n{settings}END\ncat > mine.py <<'END'\n{measure}END\n"
    done = Project(tmp_path, {}).call(["sh", "-ec", script + run])
    assert done.returncode == 0 and "Warning" not in done.stdout, done.stdout
    monkeypatch.chdir(tmp_path / "humps")
    exec(look, names := {})
    assert float(capsys.readouterr().out) == pytest.approx(8, abs=1e-3)
    assert names["sweep"].x_of_max.sel(A=2).values == pytest.approx([1, 2], abs=1e-3)
    assert (names["sweep"].x_of_max.sel(A=6).diff("t") / 0.25).item() == pytest.approx(16, 0.01)
    assert (tmp_path / "humps/results/figures/sweep.png").is_file()


def test_picture_examples_write_their_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run_examples("docs/pictures.md")["left"].lines) == 2
    assert {file.name for file in tmp_path.iterdir()} == {"overview.pdf", "mine.pdf"}


@pytest.mark.filterwarnings("error::FutureWarning")
def test_stacking_example_shows_fourth_order():
    errors = run_examples("docs/outputs.md")["errors"].sel(t=1).values
    assert errors[1] / errors[2] > 10
