import os
import subprocess
import sys

import pytest
from support.workflow import TINY, Project

PROGRAM = """
import hashlib, logging, sys, gkdv
logging.basicConfig(level=logging.INFO)
run = gkdv.solve(u0="sin(x)", k=2, eps=0.3, n=32, tau=1e-5, t_end=0.1, scheme="lawson-rk2")
assert run.attrs["engine"] == "compiled"
print(hashlib.sha256(run["u"].values.tobytes()).hexdigest(), "numba" in sys.modules)
"""


def solve_in_processes(cache, count=1):
    """For each process: a hash of its result, whether it imported numba, and its log."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    env = os.environ | {"GKDV_CACHE_DIR": str(cache)}
    started = [
        subprocess.Popen([sys.executable, "-c", PROGRAM], env=env, **options) for _ in range(count)
    ]
    outputs = [process.communicate() for process in started]
    assert [process.returncode for process in started] == [0] * count, outputs
    return [(*out.split(), log) for out, log in outputs]


@pytest.mark.slow
def test_one_of_many_processes_compiles_and_a_damaged_cache_is_rebuilt(tmp_path):
    results = solve_in_processes(tmp_path, 6)
    assert sorted(imported for _, imported, _ in results) == ["False"] * 5 + ["True"]
    (cached,) = tmp_path.glob("*.bin")
    cached.write_bytes(cached.read_bytes()[:-100])
    results += solve_in_processes(tmp_path)
    assert "compiling" in results[-1][2]
    assert len({bits for bits, _, _ in results}) == 1


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_only_warns(tmp_path):
    (tmp_path / "file").touch()
    ((_, _, log),) = solve_in_processes(tmp_path / "file" / "cache")
    assert "set GKDV_CACHE_DIR" in log


def test_an_unwritable_installation_falls_back_to_the_next_folder(tmp_path, monkeypatch):
    from gkdv.numerics.compiled import cache

    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path / "file" / "a", tmp_path / "home"])
    code = cache.MachineCode(b"code", "entry", "library", [])
    assert cache.fetch("name", lambda: code) == code
    assert cache.fetch("name", lambda: None) == code


@pytest.mark.slow
def test_one_job_compiles_for_the_whole_workflow(tmp_path):
    temporal = {"schemes": ["cn", "lawson-rk2"], "eps": [0.1], "tau": [2e-5], "n": 64}
    project = Project(tmp_path, {**TINY, "temporal": temporal})
    project.environment["GKDV_CACHE_DIR"] = str(tmp_path / "cache")
    project.snakemake("--cores", "1")
    counts = [log.read_text().count("compiling") for log in project.results.glob("logs/*/*.log")]
    assert [count for count in counts if count] == [2]
