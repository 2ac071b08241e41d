"""Installed from a wheel or a git URL into an environment of its own, gkdv is as in the clone."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest
import xarray as xr
import yaml
from support import ROOT
from support.links import check_links
from support.workflow import Project

pytestmark = pytest.mark.slow  # Each test downloads and installs every dependency.

VERSION = "0+installed"  # Each result records the version that made it, and so tells the copy.
NOT_SOURCE = {"results", "dist", "venv", "__pycache__"}
# The reference is long enough to be compiled.
CONFIG = {
    "studies": ["temporal"],
    "reference": {"tau": 5e-5, "n": 64},
    "temporal": {"schemes": ["cn", "mine.py:Mine"], "eps": [0.1], "tau": [0.02, 0.01], "n": 64},
}
SCHEME = """
import numpy as np
from its_step import euler

import gkdv


class Mine:
    def __init__(self, equation, tau):
        self.equation, self.tau, self.turn = equation, tau, np.exp(tau * equation.linear)

    def step(self, u_hat):
        return self.turn * euler(self.equation.nonlinear, self.tau, u_hat)
"""


def call(*command, cwd=None):
    lent = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "GIT_", "GKDV_CACHE_DIR")
    done = subprocess.run(
        command,
        cwd=cwd,
        env={k: v for k, v in os.environ.items() if not k.startswith(lent)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def copy_checkout(source):
    def ignored(_, names):
        return [n for n in names if n in NOT_SOURCE or (n.startswith(".") and n != ".gitignore")]

    shutil.copytree(ROOT, source, ignore=ignored)
    (source / "src" / "gkdv" / "version.py").write_text(f'__version__ = "{VERSION}"\n')


def wheel(source):
    call(sys.executable, "-m", "build", source)  # By way of the source archive.
    (built,) = source.glob("dist/*.whl")
    return built


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        call(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


def write_scheme(folder):
    (folder / "mine.py").write_text(SCHEME)
    (folder / "its_step.py").write_text("def euler(f, tau, u):\n    return u + tau * f(u)\n")


def runs_in(folder):
    return {file.name: xr.load_dataset(file) for file in folder.glob("results/runs/*.nc")}


@pytest.fixture(scope="module")
def runs_in_the_clone(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("clone"), CONFIG)
    write_scheme(project.folder)
    project.snakemake()
    return runs_in(project.folder)


@pytest.mark.parametrize("package", [wheel, git_url])
def test_a_study_folder_gives_the_clones_runs(tmp_path, package, runs_in_the_clone):
    source, study = tmp_path / "source", tmp_path / "my study"
    environment = study / ".venv"  # Beside the user's scheme, where it usually is.
    python = environment / "bin" / "python"
    copy_checkout(source)
    venv.create(environment, with_pip=True, symlinks=True)
    pip = [python, "-m", "pip", "install", "--no-compile", "-c", ROOT / "constraints.txt"]
    call(*pip, package(source))
    shutil.rmtree(source)

    call(environment / "bin" / "gkdv", "init", study)
    assert "](../manual/" in (study / "config" / "README.md").read_text("utf-8")
    for page in (study / "config" / "README.md", *study.glob("manual/*.md")):
        check_links(page)
    rules = call(python, "-c", "from gkdv.installation import WORKFLOW; print(WORKFLOW)", cwd=study)
    assert Path(rules.strip()).resolve().is_relative_to(environment.resolve())
    (study / "study.yaml").write_text(yaml.safe_dump(CONFIG))
    write_scheme(study)
    snakemake = environment / "bin" / "snakemake"
    output = call(snakemake, "--cores", "2", "--configfile", "study.yaml", cwd=study)

    installed = runs_in(study)
    assert installed.keys() == runs_in_the_clone.keys() and len(installed) == 7
    for name, run in installed.items():
        assert run.attrs["versions"].startswith(f"gkdv {VERSION},")
        xr.testing.assert_allclose(run["u"], runs_in_the_clone[name]["u"], rtol=0, atol=1e-13)
    assert list(environment.rglob("gkdv/**/cn-*.bin")), "no compiled code was kept"
    assert "profiles/default" in output
    assert VERSION in (study / "results" / "index.html").read_text("utf-8")
    assert (study / "results" / "figures" / "temporal.png").exists()
    shutil.rmtree(environment)  # pytest keeps its folders, and this one is large.
