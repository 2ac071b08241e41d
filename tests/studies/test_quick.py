"""The products of config/quick.yaml with every study."""

import base64
import re

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from support import ROOT
from support.overlaps import JOURNAL, study_overlaps

from gkdv.studies import all_studies

STUDIES = [
    *("snapshots", "temporal", "spatial", "step_size", "conservation", "long_time"),
    *("dispersionless", "stability", "work_precision"),
]
FIGURES = [
    *("snapshots", "temporal", "spatial", "conservation_cn", "conservation_lawson-rk2"),
    *("long_time", "dispersionless", "stability", "work_precision"),
]
TABLES = [
    *("temporal_errors", "spatial_errors", "long_time_growth", "conservation_growth"),
    *("temporal_orders", "spatial_orders", "step_size_vs_n", "step_size_vs_eps"),
    *("dispersionless_exponents", "stability_exponents"),
]


@pytest.fixture(scope="module")
def quick(workflow):
    names = [name for name, study in all_studies().items() if not study.posed_by_user]
    return workflow({"studies": names}, ROOT / "config" / "quick.yaml")


@pytest.mark.parametrize(
    ("folder", "names", "suffixes"),
    [
        ("studies", STUDIES, ["nc", "csv"]),
        ("figures", FIGURES, ["pdf", "png"]),
        ("tables", TABLES, ["csv", "md", "tex"]),
    ],
    ids=["studies", "figures", "tables"],
)
def test_files(quick, folder, names, suffixes):
    found = {file.name for file in (quick.folder / folder).iterdir() if file.stat().st_size}
    assert found == {f"{name}.{suffix}" for name in names for suffix in suffixes}


def test_each_dataset_names_its_run_files(quick):
    named = {run for name in STUDIES for run in quick.data(name).attrs["runs"].split()}
    files = {file.stem: file for file in quick.folder.glob("*/*.nc")}
    assert named == set(files) - set(STUDIES)
    run = xr.load_dataset(files[quick.data("temporal").attrs["runs"].split()[0]])
    assert run["u"].dims == ("t", "x")


@pytest.mark.parametrize("name", ["temporal", "spatial", "long_time", "work_precision"])
def test_error_csv_holds_the_dataset_in_plain_decimals(quick, name):
    rows, errors = quick.rows(f"studies/{name}.csv"), quick.data(name)["error"]
    numbers = ["eps", "tau", "n", "t", "gamma", "error"]
    assert list(rows[0])[:9] == ["scheme", *numbers, "status", "flag"]
    assert len(rows) == errors.size
    for row in rows:
        place = {dim: row[dim] if dim == "scheme" else float(row[dim]) for dim in errors.dims}
        np.testing.assert_equal(float(row["error"] or "nan"), errors.sel(place).item())
        assert (row["status"] == "completed") == bool(row["error"])
        assert all(re.fullmatch(r"(\d+(\.\d+)?)?", row[key]) for key in numbers), row


def test_step_size_csv(quick):
    text = (quick.folder / "tables" / "step_size_vs_n.csv").read_text()
    assert text == "tau,n=16,n=32\n0.125,Y,N(0)\n0.0625,Y,Y\n"


def test_figures_are_fit_for_print(quick):
    for name in FIGURES:
        pdf = (quick.folder / "figures" / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
        with Image.open(quick.folder / "figures" / f"{name}.png") as image:
            assert image.width >= 1300


@pytest.mark.parametrize("settings", ["", JOURNAL], ids=["default", "journal"])
@pytest.mark.parametrize("name", [name for name in STUDIES if name != "step_size"])
def test_no_label_overprints_another(quick, name, settings, tmp_path):
    (style := tmp_path / "own.mplstyle").write_text(settings)
    assert study_overlaps(name, quick.data(name), style) == []


def test_an_eps_has_one_colour_throughout(quick):
    drawn = [quick.data(name) for name in STUDIES if name != "step_size"]
    pairs = {
        pair
        for data in drawn
        for pair in zip(data["eps"].values, data["color_slot"].values, strict=True)
    }
    assert len(pairs) == len({eps for eps, _ in pairs}) == len({slot for _, slot in pairs}) == 5


def test_latex_tables_compile_and_fit_the_page(quick, typeset):
    assert "Overfull" not in typeset(quick.folder / "tables" / f"{name}.tex" for name in TABLES)


def test_page_is_self_contained(quick):
    page = quick.page
    anchors = {f"#{attrs['id']}" for _, attrs in page.elements if "id" in attrs}
    for tag, attrs in page.elements:
        for address in (attrs[key] for key in ("src", "href") if key in attrs):
            is_own = address.startswith("data:") or address in anchors
            assert is_own or (tag == "a" and (quick.folder / address).is_file()), (tag, address)
    assert not re.search(r"<script|url\(|@import", page.source)


def test_page_shows_every_figure_table_and_check(quick):
    page = quick.page
    images = [attrs["src"].partition(",")[2] for tag, attrs in page.elements if tag == "img"]
    files = [(quick.folder / "figures" / f"{name}.png").read_bytes() for name in FIGURES]
    assert list(map(base64.b64decode, images)) == files
    assert [tag for tag, _ in page.elements].count("table") == len(TABLES) + 1
    for name in STUDIES:
        assert quick.data(name).attrs["caption"] in page.text
    for check in quick.checks.values():
        verdict = "differs" if check["name"] == "critical_time" else check["verdict"]
        shown = [check["claim"], check["threshold"], verdict]
        assert re.search(r".*\n.*\n".join(map(re.escape, shown[:2])) + "\n" + shown[2], page.text)


def test_page_gives_the_papers_numbers_and_captions_in_notation(quick):
    text = quick.page.text
    numbers = re.findall(r"(Figure|Table) (\d) of the paper", text)
    assert "".join(kind[0] + number for kind, number in numbers) == "F1F2F3T1T2F4F5F6"
    assert "u₀ = 1.1 sin(x + π) on [\N{MINUS SIGN}π, π); ε = 1/40, 1/80; τ = 1/200" in text
    # Warnings name the config's keys, so they keep their spelling.
    captions = re.findall(r"(?s)<figcaption>(.*?)</figcaption>", quick.page.source)
    assert len(captions) >= len(numbers)
    shown = re.sub(r"<[^>]*>", "", " ".join(captions))
    assert not re.findall(r"\b(?:eps|tau|gamma0|t_end|pi)\b|\w[*^]\w", shown)


def test_claims_hold_but_for_the_papers_critical_time(quick):
    verdicts = {name: check["verdict"] for name, check in quick.checks.items()}
    assert verdicts.pop("critical_time") == "fail"
    assert verdicts == dict.fromkeys(verdicts, "pass")
    assert quick.checks["dispersionless_t0.2"]["measured"] == pytest.approx(2, abs=0.03)
    assert {"paper_tables", "spectral_decay_cn", "predicted_limit_cn"} <= set(verdicts)


def test_distances_from_hopf_match_an_independent_implementation(quick):
    distances = quick.data("dispersionless")["distance"].transpose("t", "eps")
    independent = [[7.33e-4, 1.85e-4, 4.65e-5], [0.152, 0.122, 0.0977]]
    np.testing.assert_allclose(distances, independent, rtol=0.01)


def test_work_counts_nonlinear_evaluations(quick):
    data = quick.data("work_precision").isel(t=0)
    per_step = data["evaluations"] / data["steps"]
    assert (per_step.sel(scheme="lawson-rk2") == 2).all()
    assert (per_step.sel(scheme="etdrk4") == 4).all()
    assert (data["solver_time"] > 0).all()


def test_snakemakes_report_has_the_captions(quick):
    quick.project.snakemake("--report", "report.html")
    report = (quick.project.folder / "report.html").read_text("utf-8")
    for name in FIGURES:
        assert f"{name}.png" in report
    assert "The error against the time step for k = 5, u" in report
    assert "system-message" not in report
