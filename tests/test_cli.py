import pytest
import xarray as xr
from click.testing import CliRunner
from PIL import Image
from support import ROOT

import gkdv
from gkdv.cli import main
from gkdv.cli.plot import KINDS

PROBLEM = "--u0 sin(x) --k 3 --eps 1/4 --n 64 --tau 1e-2 --t-end 0.1"


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = CliRunner(catch_exceptions=False)
    return lambda line, *more: runner.invoke(main, [*line.split(), *map(str, more)])


@pytest.mark.parametrize("command", ["", "init", "plan", "plot", "run"])
def test_help(call, command):
    result = call(f"{command} --help")
    assert (result.exit_code, result.stdout[:6]) == (0, "Usage:")


def test_run_writes_what_solve_returns(call):
    result = call(f"run {PROBLEM} --save-times 0,1/20 --domain -pi pi")
    assert result.exit_code == 0
    assert "10/10" in result.stderr
    expected = gkdv.solve(
        u0="sin(x)", k=3, eps=0.25, n=64, tau=0.01, t_end=0.1, save_times=[0, 0.05]
    )
    xr.testing.assert_equal(xr.load_dataset(result.stdout.strip()), expected)


def test_run_keeps_an_existing_file_unless_forced(call, tmp_path):
    (tmp_path / "mine.nc").write_text("mine")
    assert call(f"run {PROBLEM} -o mine.nc").exit_code == 2
    assert (tmp_path / "mine.nc").read_text() == "mine"
    assert call(f"run {PROBLEM} -o mine.nc --force").exit_code == 0


def test_failed_run_exits_with_1_and_can_be_plotted(call):
    result = call(f"run {PROBLEM} --u0 100*sin(x) -o run.nc")
    assert result.exit_code == 1
    assert "try tau" in result.stderr
    assert xr.load_dataset("run.nc").attrs["status"] == "diverged"
    assert call("plot run.nc").exit_code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"run {PROBLEM} --n 63", "n: must be even"),
        (f"run {PROBLEM} --save-times 0.5", "past t_end"),
        ("run --k 2", "Missing option"),
        ("plot absent.nc", "does not exist"),
        ("plan absent.yaml", "there is no file absent.yaml"),
        ("plan --study temporl", "did you mean temporal"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(call, tmp_path, line, message):
    result = call(line)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", KINDS)
def test_plot(call, kind):
    call(f"run {PROBLEM} --saves 4 -o run.nc")
    with Image.open(call(f"plot run.nc --kind {kind}").stdout.strip()) as picture:
        assert getattr(picture, "n_frames", 1) == (5 if kind == "animation" else 1)
        assert len(picture.convert("L").getcolors()) > 20


def test_plan_counts_the_runs(call):
    assert call("plan").stdout.splitlines()[-2].split()[:3] == ["total", "246", "246"]
    listing = call("plan --study spatial --runs", ROOT / "config" / "quick.yaml").stdout
    assert listing.count("results/quick/runs/") == 6  # With a reference and its two controls.


def test_init_overwrites_nothing(call, tmp_path):
    assert call("init study").exit_code == 0
    (config := tmp_path / "study" / "config" / "config.yaml").write_text("mine")
    assert call("init study").exit_code == 2
    assert config.read_text() == "mine"


def test_a_missing_latex_is_named(call, tmp_path, monkeypatch):
    call(f"run {PROBLEM} -o run.nc")
    (tmp_path / "tex.mplstyle").write_text("text.usetex: True\nfont.size: 7.7")
    monkeypatch.setenv("PATH", str(tmp_path))
    result = call("plot run.nc --kind snapshots --style tex.mplstyle -o a.png")
    assert result.exit_code == 2 and "LaTeX is missing" in result.stderr
    assert "free space" not in result.stderr and not (tmp_path / "a.png").exists()
