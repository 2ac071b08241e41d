"""Runs go on where the compiler fails or is switched off, and where files cannot be locked."""

import errno
import os
import shutil
import subprocess
import sys

import pytest
from support.workflow import TINY, Project

PROGRAM = """
import logging, sys, numpy as np, gkdv
logging.basicConfig(level=logging.INFO)
{sabotage}
for equation in {equations}:
    problem = dict(equation=equation, u0="sin(x)/9", n=32, t_end=0.1)
    run = gkdv.solve(**problem, tau=2e-5, scheme="lawson-rk2")
    short = gkdv.solve(**problem, tau=1e-3, scheme="etdrk4")
    assert np.abs(run["u"] - short["u"]).max() < 1e-9
    print(run.attrs["engine"])
"""
TWO = ["u_t + u*u_x + u_xxx", "u_t + u^2*u_x + u_xxx"]
# File systems without locks answer with these. The last is Cray's DVS.
ERRORS = {name: getattr(errno, name) for name in ("ENOSYS", "ENOLCK", "EOPNOTSUPP")} | {"DVS": 524}


def solve_in_process(cache, sabotage="", equations=TWO, **environment):
    """The engines that its runs used, and its log."""
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(sabotage=sabotage, equations=equations)],
        env=os.environ | {"GKDV_CACHE_DIR": str(cache)} | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split()), done.stderr


@pytest.mark.parametrize(
    "sabotage",
    [
        "sys.modules['rocket_fft._native'] = None",
        "sys.modules['llvmlite.binding'] = None",
        "import gkdv.numerics.compiled.loader as loader, gkdv.numerics.compiled.cache as cache\n"
        "loader._compile = lambda *_: cache.MachineCode(b'', 'entry', 'no-such-library.so', [])",
    ],
    ids=["compiling", "no-llvm", "loading"],
)
def test_a_failure_warns_once_and_numpy_goes_on(tmp_path, sabotage):
    engines, log = solve_in_process(tmp_path, sabotage)
    assert engines == {"numpy"}
    assert log.count("WARNING") == log.count("going on in NumPy") == 1


def test_disabled_jit_runs_in_numpy_without_a_word(tmp_path):
    assert solve_in_process(tmp_path, NUMBA_DISABLE_JIT="1") == ({"numpy"}, "")


@pytest.mark.slow
def test_code_built_under_numba_settings_is_kept_for_those_settings_alone(tmp_path):
    def compilations(**settings):
        engines, log = solve_in_process(tmp_path, **settings)
        assert engines == {"compiled"}
        return log.count("compiling")

    assert [compilations(NUMBA_CPU_NAME="generic") for _ in range(2)] == [1, 0]
    assert [compilations(NUMBA_OPT="0") for _ in range(2)] == [1, 0]
    assert compilations() == 1


@pytest.mark.slow
def test_code_that_a_program_has_slowed_is_not_kept(tmp_path):
    slowing = "import numba; numba.config.LOOP_VECTORIZE = False"
    assert solve_in_process(tmp_path, slowing)[0] == {"compiled"}
    assert not list(tmp_path.glob("*.bin"))


@pytest.mark.slow
def test_a_new_coefficient_or_power_compiles_nothing(tmp_path):
    assert solve_in_process(tmp_path)[1].count("compiling") == 1
    others = ["u_t + 6u(1 - u)u_x - u_xxt", "u_t + u^6*u_x = u_xx", "u_t + u^9*u_x", "u_t + u_x"]
    assert solve_in_process(tmp_path, equations=others) == ({"compiled"}, "")


def without_flock(folder, name):
    """The environment of a process for which every flock fails with this error."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    (folder / "shim.c").write_text(
        "#include <errno.h>\n"
        f"int flock(int file, int operation) {{ errno = {ERRORS[name]}; return -1; }}\n"
    )
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "shim.so", "shim.c"], cwd=folder, check=True)
    return {"LD_PRELOAD": str(folder / "shim.so")}


@pytest.mark.parametrize("name", ERRORS)
def test_a_run_is_written_and_read_without_locks(tmp_path, name):
    environment, project = without_flock(tmp_path, name), Project(tmp_path, {})
    run = "run --u0 sin(x) --k 2 --eps 1 --n 32 --tau 0.01 --t-end 0.1 -q -o run.nc"
    done = project.call(
        [sys.executable, "-c", "from gkdv.cli import main; main()", *run.split()], environment
    )
    assert done.returncode == 0, done.stdout
    reading = (
        "import gkdv; from gkdv.numerics.compiled.cache import MachineCode, fetch\n"
        "assert gkdv.error('run.nc', 'run.nc').max() == 0\n"
        "assert fetch('a', lambda: MachineCode(b'1', '', '', [])) == fetch('a', None)"
    )
    environment["GKDV_CACHE_DIR"] = str(tmp_path / "cache")
    done = project.call([sys.executable, "-c", reading], environment)
    assert (done.returncode, done.stdout) == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize("name", ERRORS)
def test_a_workflow_runs_without_locks(tmp_path, name):
    project = Project(tmp_path / "study", TINY)
    done = project.call(project.command(), without_flock(tmp_path, name))
    assert done.returncode == 0, done.stdout
    assert (project.results / "studies" / "temporal.nc").exists()
