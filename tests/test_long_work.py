"""Long work shows its progress, and goes on after an interrupt."""

import io
import re
import signal
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace

import pytest
import xarray as xr
from click.testing import CliRunner

import gkdv
from gkdv.api import solve
from gkdv.cli import main
from gkdv.cli.run import CHECKPOINTS
from gkdv.numerics.compiled import cache
from gkdv.runs.execution import progress_bar

PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.3, "n": 32, "tau": 0.01, "t_end": 0.1}
# It is Euler's method, and waits after a few steps for as long as the file `hold` exists.
SCHEME = """
import pathlib, time

class Held:
    def __init__(self, equation, tau):
        self.tau, self.taken = tau, 0

    def step(self, u_hat):
        self.taken += 1
        if self.taken > 3 and pathlib.Path("hold").exists():
            pathlib.Path("held").touch()
            time.sleep(0.15)
        return u_hat * (1 - 1e-6 * self.tau)
"""


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stdout, stderr, **options):
    monkeypatch.setattr(sys, "stdout", stdout)
    monkeypatch.setattr(sys, "stderr", stderr)
    gkdv.solve(**PROBLEM | options)
    return stdout.getvalue() + stderr.getvalue()


def test_the_bar_is_for_people_and_for_long_runs(monkeypatch):
    monkeypatch.setattr(solve, "PATIENCE", 1e9)
    assert not shown(monkeypatch, Terminal(), Terminal())
    assert "/10" in shown(monkeypatch, io.StringIO(), io.StringIO(), progress=True)
    monkeypatch.setattr(solve, "PATIENCE", 0)
    assert "/10" in shown(monkeypatch, Terminal(), Terminal())
    assert "%|" in shown(monkeypatch, Terminal(), Terminal(), n=None, tau=None)
    assert not shown(monkeypatch, Terminal(), Terminal(), progress=False)
    assert not shown(monkeypatch, io.StringIO(), Terminal())
    with pytest.raises(ValueError, match="progress: expected True or False"):
        gkdv.solve(**PROBLEM, progress="no")


def test_the_bar_says_when_code_is_compiled(monkeypatch, tmp_path):
    monkeypatch.setenv("GKDV_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(solve, "PATIENCE", 1e9)

    class Compiling:
        def __init__(self, equation, tau):
            cache.fetch("step", lambda: cache.MachineCode(b"", "entry", "library", []))

        def step(self, u_hat):
            return u_hat

    assert "compiling" in shown(monkeypatch, Terminal(), Terminal(), scheme=Compiling)
    assert not shown(monkeypatch, Terminal(), Terminal(), scheme=Compiling)


@pytest.mark.parametrize("steps", [None, 1000])
def test_the_share_and_the_times_of_the_bar_agree(monkeypatch, steps):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress_bar, "time", clock)
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    bar = progress_bar.ProgressBar(SimpleNamespace(given_steps=steps), 1, leave=True)

    def line(now, share):
        clock.now = now
        bar(SimpleNamespace(progress=(share, "somewhere")))
        bar._open(0).refresh()
        return re.findall(r"(\d+)%.*?\[([\d:]+)<([\d:?]+)", stream.getvalue())[-1]

    with bar.shown():
        assert line(0, 0) == ("0", "00:00", "?")
        assert line(39, 0.01) == ("1", "00:39", "1:04:21")
        assert line(40, 0.07) == ("7", "00:40", "08:51")  # However fast its last second was.
        cache.before_compiling.get()()
        assert line(70, 0.07) == ("7", "00:40", "08:51")  # Compiling is no part of the work.
        assert line(90, 0.75) == ("75", "01:00", "00:20")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_command_goes_on_from_its_checkpoint(tmp_path, monkeypatch, number):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "held.py").write_text(SCHEME)
    (tmp_path / "hold").touch()
    line = "run --u0 sin(x) --k 2 --eps 1 --n 8 --tau 1e-3 --t-end 1 --scheme held.py:Held -o"
    command = [sys.executable, "-c", "from gkdv.cli import main; main()", *line.split(), "run.nc"]
    as_in_a_terminal = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": as_in_a_terminal}
    with subprocess.Popen(command, **options) as child:
        while not (tmp_path / "held").exists() and child.poll() is None:
            time.sleep(0.02)
        child.send_signal(number)
        assert "Run the same command" in child.communicate()[1]
    assert child.returncode == 128 + number
    assert not (tmp_path / "run.nc").exists()
    (tmp_path / "hold").unlink()
    again, whole = (CliRunner().invoke(main, [*line.split(), f]) for f in ("run.nc", "whole.nc"))
    assert "Going on from the checkpoint at step" in again.stderr
    assert "Going on" not in whole.stderr
    xr.testing.assert_equal(xr.load_dataset("run.nc"), xr.load_dataset("whole.nc"))
    assert not (tmp_path / CHECKPOINTS).exists()


def test_the_command_estimates_an_error_as_solve_does(tmp_path):
    line = "run --u0 sin(x) --k 2 --eps 0.3 --n 32 --tau 0.01 --t-end 0.1 --estimate-error -o"
    assert CliRunner().invoke(main, [*line.split(), str(tmp_path / "run.nc")]).exit_code == 0
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "run.nc"), gkdv.solve(**PROBLEM, estimate_error=True)
    )
