"""What else happens while the workflow runs: edits, Ctrl-C, and another workflow."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support.results import Results
from support.workflow import TABLES, Project, assert_group_ends, everything

from gkdv.inputs.fingerprint import file_digest
from gkdv.pipeline.jobs.sources import reading_sources
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.paths import Step
from gkdv.runs.files.atomic import write_text

# It shares its name with a built-in scheme that only an unlisted study uses.
SCHEME = """
import os, pathlib, time

class Strang:
    def __init__(self, equation, tau):
        pass

    def step(self, u_hat):
        while os.environ.get("HDF5_USE_FILE_LOCKING") and os.path.exists("hold"):
            pathlib.Path("held").touch()
            time.sleep(0.05)
        return u_hat
"""
MEASURE = "def height(run):\n    return %d * run.u.max()\n"
SWEEP = {
    "studies": ["sweep"],
    "problem": {"u0": "u0.txt"},
    "sweep": {
        "over": {"eps": [1]},
        "times": [0.1],
        "measures": ["mine.py:height"],
        **{"scheme": "held.py:Strang", "n": 16, "tau": 0.1},
    },
}
WAVE = np.cos(np.linspace(-np.pi, np.pi, 16, endpoint=False))


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "study", SWEEP)
    (project.folder / "held.py").write_text(SCHEME)
    (project.folder / "mine.py").write_text(MEASURE % 1)
    np.savetxt(project.folder / "u0.txt", WAVE)
    return project


@contextmanager
def held(project):
    """The workflow's one run waits within the block. Afterwards `output` has what it printed."""
    (hold := project.folder / "hold").touch()
    with subprocess.Popen(
        project.command(),
        cwd=project.folder,
        env=project.environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            deadline = time.monotonic() + 300  # Only so that a fault cannot hang the tests.
            while not (project.folder / "held").exists():
                assert process.poll() is None, process.stdout.read()
                assert time.monotonic() < deadline
                time.sleep(0.05)
            yield process
        finally:
            hold.unlink()
            process.output, _ = process.communicate(timeout=300)


@pytest.mark.parametrize("name", ["mine.py", pytest.param("u0.txt", marks=pytest.mark.slow)])
def test_an_edit_that_is_later_undone_leaves_no_wrong_numbers(project, name):
    file = project.folder / name
    original = file.read_text()
    with held(project) as process:
        file.write_text(MEASURE % 2) if name == "mine.py" else np.savetxt(file, 2 * WAVE)
    assert process.returncode == 1 and "damaged" not in process.output
    assert name in process.output and "was changed after the workflow started" in process.output

    file.write_text(original)
    assert project.jobs() == {"reduce_sweep": 1, "draw_sweep": 1, "write_page": 1}
    assert Results(project.results).data("sweep")["height"].item() == pytest.approx(1)


@pytest.mark.parametrize("source", ["code.py", "u0.txt", "dataset"])
@pytest.mark.parametrize("moment", ["before the job", "undone within the job"])
def test_no_output_appears_from_a_source_that_was_written_to(tmp_path, source, moment):
    for name in ("code.py", "u0.txt"):
        (tmp_path / name).write_text("planned")
    with receipts.making(tmp_path, Step("reduce_x", "key", ("dataset",))):
        write_text(tmp_path / "dataset", "planned")
    step = Step(
        *("draw_x", "key", ("figure",)),
        inputs={"dataset": "reduce_x"},
        code={str(tmp_path / "code.py"): file_digest(tmp_path / "code.py")},
        users_files=(str(tmp_path / "u0.txt"),),
    )
    file = tmp_path / source
    if moment == "before the job":  # The job itself compares what the user's files mean.
        file.unlink() if source == "u0.txt" else file.write_text("edited")
    changed = pytest.raises(ValueError, match=f"{source} was changed")
    with changed, reading_sources(tmp_path, step), receipts.making(tmp_path, step):
        if moment != "before the job":
            date = file.stat().st_mtime_ns
            time.sleep(0.02)  # The file system's clock must tick.
            file.write_text("planned")
            os.utime(file, ns=(date, date))
        write_text(tmp_path / "figure", "wrong")
    assert not (tmp_path / "figure").exists() and not receipts.is_current(tmp_path, step)


@pytest.mark.slow
def test_a_second_study_folder_is_refused_and_ctrl_c_is_no_failure(project, tmp_path):
    other = Project(tmp_path / "other", TABLES | {"results": str(project.results)})
    with held(project) as process:
        before = everything(project.results)
        refused = other.snakemake(check=False)
        assert everything(project.results).keys() == before.keys()
        os.killpg(process.pid, signal.SIGINT)
    assert refused.returncode and "Traceback" not in refused.stdout
    assert f"is in use by process {process.pid}, started in {project.folder}" in refused.stdout

    assert process.returncode and process.output.splitlines()[-1].startswith("Interrupted")
    assert not any(word in process.output for word in ("failed", "Error", "Traceback"))
    assert list(project.results.rglob(".*")) == []
    assert_group_ends(process.pid)


@pytest.mark.parametrize("part", [".", pytest.param("results", marks=pytest.mark.slow)])
def test_a_read_only_folder_gives_one_message(tmp_path, part):
    project, as_a_user = Project(tmp_path / "study", TABLES), []
    if os.geteuid() == 0:  # Root may write anywhere, unless it gives that right up.
        if not shutil.which("setpriv"):
            pytest.skip("setpriv is not installed")
        as_a_user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    (folder := Path(project.folder, part)).mkdir(exist_ok=True)
    folder.chmod(0o555)
    done = project.call([*as_a_user, *project.command()])
    folder.chmod(0o755)
    assert done.returncode and "Traceback" not in done.stdout
    assert done.stdout.splitlines()[-1].startswith("Error: ")
    assert "(Permission denied)" in done.stdout
