"""A file that appears while a command works is kept, and so is the command's result."""

import errno
from contextlib import contextmanager
from pathlib import Path

import pytest
from click.testing import CliRunner

from gkdv.cli import main
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.guard import OutputGuard
from gkdv.pipeline.outputs.paths import Step
from gkdv.runs.files import atomic

RUN = "run --u0 sin(x) --k 2 --eps 1 --n 16 --tau 0.1 --t-end 0.1 -q -o"
PLOT = "plot run.nc --kind snapshots"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gkdv(line):
    return CliRunner(catch_exceptions=False).invoke(main, line.split())


@contextmanager
def appearing(name):
    """The user's file comes at the last moment: when ours is finished, and has no name yet."""

    def appear(_, path):
        if path == Path(name):
            path.write_text("mine")

    with atomic.before_renaming(appear):
        yield


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("suffix", ["nc", "csv", "npz", "mat"])
def test_run_writes_under_another_name_and_fails(suffix, has_links, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links here")

    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    Path(f"out.2.{suffix}").write_text("mine too")
    with appearing(f"out.{suffix}"):
        done = gkdv(f"{RUN} out.{suffix}")
    assert (done.exit_code, done.stdout) == (1, f"out.3.{suffix}\n")
    assert f"out.{suffix} appeared" in done.stderr
    mine, other, ours = (Path(f"out{i}.{suffix}").read_bytes() for i in ("", ".2", ".3"))
    assert (mine, other) == (b"mine", b"mine too") and len(ours) > 500
    assert len(list(Path().iterdir())) == 3


def test_force_replaces_it():
    with appearing("out.csv"):
        assert gkdv(f"{RUN} out.csv --force").exit_code == 0
    assert [path.read_text()[:5] for path in Path().iterdir()] == ["t,x,u"]


def test_plot_keeps_it_under_a_given_name_and_under_the_default_one():
    gkdv(f"{RUN} run.nc")
    with appearing("a.png"):
        assert gkdv(f"{PLOT} -o a.png").exit_code == 1
    with appearing("run_snapshots.png"):
        assert gkdv(PLOT).exit_code == 0
    assert gkdv(PLOT).stdout == "run_snapshots.png\n"  # The same picture needs no copy.
    found = {path.name: path.read_bytes()[:4] for path in Path().glob("*.png")}
    assert found == {
        **dict.fromkeys(["a.png", "run_snapshots.old1.png"], b"mine"),
        **dict.fromkeys(["a.2.png", "run_snapshots.png"], b"\x89PNG"),
    }


def test_init_keeps_it():
    with appearing("study/Snakefile"):
        assert gkdv("init study").exit_code == 1
    assert Path("study/Snakefile").read_text() == "mine"
    assert "rule all" in Path("study/Snakefile.2").read_text()


def test_a_job_of_the_workflow_sets_it_aside():
    step, table = Step("draw_x", "key", ("tables/x.tex",)), Path("results/tables/x.tex")
    results = Path("results")
    guard = OutputGuard(results, [step], [])
    with appearing(table), receipts.making(results, step), guard.watching():
        atomic.write_text(table, "ours")
    assert receipts.is_current(results, step) and table.read_text() == "ours"
    assert Path("results/set-aside/tables/x.tex").read_text() == "mine"
