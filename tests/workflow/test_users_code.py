"""The workflow runs the classes that the user names, and accepts nothing stale in silence."""

import pytest
from support.results import Results
from support.workflow import Project, runs

BASE = """
class Lawson:
    def __init__(self, equation, tau): ...
    def step(self, u):
        import weights
        return weights.C * u
"""
MINE = """
import importlib, pathlib, sys
sys.path.insert(0, str(pathlib.Path(__file__).parent / "lib"))
from base import Lawson as Plain

class Lawson(Plain):
    def step(self, u):
        return importlib.import_module("late" + str(1)).C * u

def peak(run):
    return float(pathlib.Path("scale.txt").read_text()) * run.u[-1].max()
"""
SWEEP = {
    "studies": ["sweep"],
    "problem": {"u0": "cos(x)", "parameters": {"eps": 1}},
    "sweep": {
        "over": {"scheme": ["mine.py:Plain", "mine.py:Lawson"]},
        "times": [0.1],
        "n": 16,
        "tau": 0.1,
        "measures": ["mine.py:peak"],
    },
}


@pytest.mark.slow
def test_an_edit_reruns_or_is_reported(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)

    def peaks():
        return Results(project.results).data("sweep")["peak"].round(9).to_series().to_dict()

    project = Project(tmp_path, SWEEP)
    (tmp_path / "lib").mkdir()
    write({"mine.py": MINE, "base.py": BASE, "scale.txt": "1"})
    write({"lib/weights.py": "C = 2", "late1.py": "C = 3"})
    output = " ".join(project.snakemake().stdout.split())
    assert peaks() == {"Plain": 2, "Lawson": 3}
    assert "mine.py reads late1.py only once" in output and "reads scale.txt only once" in output

    write({"late1.py": "C = 4", "scale.txt": "10"})
    output = " ".join(project.snakemake().stdout.split())
    assert "the runs of Lawson are out of date, since late1.py has changed" in output
    assert "the measures of the sweep are out of date, since scale.txt has changed" in output

    write({"lib/weights.py": "C = 5"})
    assert runs(project.jobs()) == 2
    assert peaks() == {"Plain": 50, "Lawson": 40}
    assert "out of date" not in project.snakemake().stdout
