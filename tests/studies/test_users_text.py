"""What users name their files and schemes stays text in every format."""

import csv
import html
import io
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from support import ROOT

from gkdv.drawing.tables import Table
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.studies.extended.work_precision import WorkPrecision

FILE = "<em>R&D, 5% #1 $a_b^2$ {x} *y* `z`.csv"
SCHEME = "_my--avf_2"


def scheme_named(name, folder):
    source = (ROOT / "config" / "examples" / "avf.py").read_text()
    (folder / "own.py").write_text(source.replace('"avf"', repr(name)))
    return f"{folder / 'own.py'}:AverageVectorField"


@pytest.fixture(scope="module")
def results(workflow, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    np.savetxt(folder / FILE, np.sin(np.linspace(-np.pi, np.pi, 32, endpoint=False)))
    own = {"schemes": [scheme_named(SCHEME, folder)], "eps": [0.1], "n": 32}
    return workflow(
        {
            "studies": ["temporal", "work_precision"],
            "problem": {"u0": str(folder / FILE)},
            "reference": {"tau": 1e-3, "n": 32},
            "temporal": own | {"tau": [0.02], "norms": [0]},
            "work_precision": own | {"times": [0.1], "steps": [4], "reference": {"steps": 64}},
        }
    )


def test_in_html(results):
    page = results.page
    assert f"u₀ from {FILE} on" in page.text
    assert "em" not in [tag for tag, _ in page.elements]


def test_in_csv(results):
    for file in ("studies/temporal.csv", "tables/temporal_orders.csv"):
        assert [row["scheme"] for row in results.rows(file)] == [SCHEME]
    cells = [FILE, 'a "b",\nc']
    assert list(csv.reader(io.StringIO(Table("", cells, [cells]).as_csv()))) == [cells, cells]


def test_in_markdown(results):
    text = (results.folder / "tables" / "temporal_orders.md").read_text()
    assert not set("<>&$*_`") & set(re.sub(r"\\.", "", text))
    assert FILE in re.sub(r"\\(.)", r"\1", text)


def test_in_latex(results, typeset, tmp_path):
    other = Table("\N{GREEK SMALL LETTER EPSILON} \\relax ~", ["[a]", "b|c"], [["[d]", "e&f"]])
    (tmp_path / "other.tex").write_text(other.as_latex())
    typeset([results.folder / "tables" / "temporal_orders.tex", tmp_path / "other.tex"])
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.check_output(["pdftotext", "tables.pdf", "-"], cwd=tmp_path, text=True)
    for part in ("<em>R&D,", "5%", "#1", "$a", "{x}", "my--avf", "\\relax", "[d]", "b|c", "e&f"):
        assert part in text


def test_in_figures(results):
    (figure,) = WorkPrecision.figures(results.data("work_precision"))
    assert SCHEME in [text.get_text() for text in figure.legends[0].texts]


def test_in_snakemakes_report(results):
    results.project.snakemake("--report", "report.html")
    report = (results.project.folder / "report.html").read_text("utf-8")
    captions = [json.loads(text) for text in re.findall(r'"caption": (".*?(?<!\\)")', report)]
    assert captions
    for caption in captions:
        assert "<em>" not in caption
        assert FILE in html.unescape(caption)


@pytest.mark.parametrize("name", ["a<b", "a&b", "50%", "a,b", "$a$", "=1+1", "-1"])
def test_scheme_name_with_markup_is_refused(tmp_path, name):
    with pytest.raises(ValueError, match="goes into file names"):
        read_scheme(scheme_named(name, tmp_path))
