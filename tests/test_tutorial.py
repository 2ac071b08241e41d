"""The tutorial runs in a real Jupyter kernel, and says what happens. The gallery is complete."""

import re
import runpy

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

DOCS = ROOT / "docs"
CLAIMS = """
import numpy as np
assert run.attrs["equation"] == "u_t + 6*u*u_x + u_xxx = 0"
assert abs(u.max() - 8) < 1e-4
assert error.max() <= run.error_estimate.max() < 1e-6
heights = (np.sqrt(1 + 4 * sweep.A) - 1) ** 2 / 2
np.testing.assert_allclose(sweep.max_u.squeeze(), heights, rtol=0.01)
places = sweep.x_of_max.sel(A=[2, 6]).squeeze()
np.testing.assert_allclose(places, [2, 8 + np.log(3) / 4], rtol=1e-4)
assert (sweep.flag == "").all() and (temporal.flag == "").all()
ratios = temporal.error.sel(tau=1 / 4000) / temporal.error.sel(tau=1 / 8000)
np.testing.assert_allclose(ratios.sel(scheme=["cn", "etdrk4"]).squeeze(), [4, 16], rtol=0.15)
"""
WITH_A_BAR = "_ = gkdv.solve(u0='sin(x)', k=2, eps=1, n=32, tau=0.01, t_end=0.1)"


def test_the_notebook_is_the_page_without_outputs():
    expected = runpy.run_path(DOCS / "make_notebook.py")["notebook"]()
    assert nbformat.read(DOCS / "tutorial.ipynb", 4) == expected, "run docs/make_notebook.py"


@pytest.mark.slow
def test_the_notebook_runs_in_jupyter(tmp_path):
    notebook = nbformat.read(DOCS / "tutorial.ipynb", 4)
    impatient = "import gkdv.api.solve; gkdv.api.solve.PATIENCE = 0\n"
    notebook.cells += map(nbformat.v4.new_code_cell, (CLAIMS, impatient + WITH_A_BAR))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)
    assert "0/10" in "".join(output.text for output in notebook.cells[-1].outputs)
    for name in ("solitons.pdf", "results/heights/index.html", "results/orders/index.html"):
        assert (tmp_path / name).is_file()


def test_the_gallery_has_a_command_for_each_example_and_the_pictures_that_it_builds():
    script = runpy.run_path(DOCS / "gallery" / "build.py")
    examples = {file.stem for file in (ROOT / "config" / "examples").glob("*.yaml")}
    page = (DOCS / "gallery.md").read_text("utf-8")
    pictured = set(script["EXAMPLES"])
    assert examples - pictured == {"k2", "k3", "k4", "resolved", "finite_difference"}
    assert pictured < examples
    assert set(re.findall(r"--configfile config/examples/(\w+)\.yaml", page)) == examples
    assert set(re.findall(r"\(gallery/(\w+)\.png\)", page)) == pictured
    pictures = list((DOCS / "gallery").glob("*.png"))
    assert {file.stem for file in pictures} == pictured | {f"paper_{f}" for f in script["PAPER"]}
    assert sum(file.stat().st_size for file in pictures) < 3e6
