"""A sweep computes only what is missing."""

import pytest
from support.results import Results
from support.workflow import Project, runs

MEASURE = "import scale\n\ndef mine(run):\n    return scale.BY * run.u.max()\n"


def settings(amplitudes, *measures):
    sweep = {"over": {"A": amplitudes}, "times": [0], "n": 16, "tau": 0.1}
    problem = {"u0": "A*cos(x)", "parameters": {"eps": 1}}
    return {"studies": ["sweep"], "problem": problem, "sweep": sweep | {"measures": list(measures)}}


@pytest.mark.slow
def test_a_value_costs_one_run_and_a_measure_none(tmp_path):
    project = Project(tmp_path, settings([1], "max_u"))
    results = Results(project.results)
    assert runs(project.jobs()) == 1

    (tmp_path / "mine.py").write_text(MEASURE)
    (tmp_path / "scale.py").write_text("BY = 2\n")
    project.configure(settings([1, 3], "max_u", "mine.py:mine"))
    assert runs(project.jobs()) == 1
    assert results.data("sweep")["mine"].values.round(9).tolist() == [2, 6]

    (tmp_path / "mine.py").write_text(f"# A comment.\n{MEASURE}")
    assert not project.jobs("-n")
    (tmp_path / "scale.py").write_text("BY = None\n")
    before = {file: file.stat().st_mtime_ns for file in project.results.glob("runs/*.nc")}
    output = project.snakemake().stdout
    assert "the measure mine at A = 3 raised TypeError" in output
    assert {file: file.stat().st_mtime_ns for file in project.results.glob("runs/*.nc")} == before
