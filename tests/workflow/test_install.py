"""Installed from a wheel or a git URL, `gkdv init` makes a folder that needs no checkout."""

import os
import shutil
import site
import subprocess
import venv
from pathlib import Path

import pytest
import xarray as xr
import yaml
from support import ROOT
from support.workflow import TINY

VERSION = "0+installed"  # Each result records the version that made it, and so tells the copy.
NOT_SOURCE = {"results", "dist", "venv", "__pycache__"}


def call(*command, cwd=None):
    done = subprocess.run(
        command,
        cwd=cwd,
        env={k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "GIT_"))},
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


def wheel(python, source):
    call(python, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", source / "dist", source)
    (built,) = source.glob("dist/*.whl")
    return built


def git_url(_, source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        call(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_study_folder_works_with_the_installed_copy(tmp_path, package):
    source, environment, study = tmp_path / "source", tmp_path / "venv", tmp_path / "my study"
    python = environment / "bin" / "python"
    copy_checkout(source)
    venv.create(environment, with_pip=True, symlinks=True)
    call(python, "-m", "pip", "install", "--no-deps", package(python, source))
    shutil.rmtree(source)
    # This lends the dependencies. An editable gkdv among them is a .pth file, which stays unread.
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))

    call(environment / "bin" / "gkdv", "init", study)
    rules = call(python, "-c", "from gkdv.installation import WORKFLOW; print(WORKFLOW)", cwd=study)
    assert Path(rules.strip()).resolve().is_relative_to(packages.resolve())
    config = study / "config" / "config.yaml"
    config.write_text(yaml.safe_dump(yaml.safe_load(config.read_text("utf-8")) | TINY))
    output = call(python, "-m", "snakemake", "--cores", "2", cwd=study)

    assert "profiles/default" in output
    results = study / "results"
    made_by = [xr.load_dataset(path).attrs["versions"] for path in results.glob("*/*.nc")]
    assert [text.split(",")[0] for text in made_by] == [f"gkdv {VERSION}"] * 4
    assert VERSION in (results / "index.html").read_text("utf-8")
    assert (results / "figures" / "temporal.png").exists()
