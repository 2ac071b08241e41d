"""A sweep on a real Slurm: .ci/with-slurm pytest tests/workflow/test_slurm_sweep.py"""

import os

import pytest
import xarray as xr
from support.cluster import Cluster
from support.results import Results
from support.workflow import Project

pytestmark = pytest.mark.skipif(
    os.environ.get("GKDV_TEST_SLURM") != "1", reason="needs the Slurm that .ci/with-slurm starts"
)

MEASURE = "def left_end(run):\n    return run.u.isel(x=0)\n"


@pytest.mark.parametrize(
    ("method", "statuses"),
    [
        ({"accuracy": 1e-3}, {"completed", "blow_up"}),
        ({"scheme": "etdrk4", "n": 64, "tau": 0.002}, {"completed", "non_finite"}),
    ],
)
def test_a_sweep_equals_a_local_one(tmp_path, method, statuses):
    sweep = {"over": {"k": [2, 8], "A": [0.5, 2]}, "times": [0.002, 0.1], **method}
    sweep["measures"] = ["max_u", "peaks", "blow_up_time", "cost", "mine.py:left_end"]
    problem = {"u0": "A*exp(-4*x^2)", "parameters": {"eps": 0.1}}
    settings = {"studies": ["sweep"], "problem": problem, "sweep": sweep}
    local = Project(tmp_path / "local", settings)
    cluster = Cluster(tmp_path / "my study", settings, "slurm")
    for project in (local, cluster):
        (project.folder / "mine.py").write_text(MEASURE)
    local.snakemake()
    with cluster.running():
        cluster.finish()

    assert {job.state for job in cluster.submissions()} == {"COMPLETED"}
    ours, theirs = (Results(project.results).data("sweep") for project in (local, cluster))
    xr.testing.assert_identical(ours, theirs)
    assert set(ours["status"].values.flat) == statuses
    for file in ("studies/sweep.csv", "figures/sweep.png"):
        assert (local.results / file).read_bytes() == (cluster.results / file).read_bytes()
