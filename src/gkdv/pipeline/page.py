"""The results page and its checks, from the studies' datasets and figures."""

import base64
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from gkdv.pipeline.draw import load_dataset
from gkdv.pipeline.steps import figure_files
from gkdv.runs.atomic import write_text
from gkdv.studies import all_studies
from gkdv.studies.common import paper
from gkdv.studies.common.checks import Check


def write_page(results: Path, names: list[str], page: Path, checks_file: Path) -> None:
    datasets = {name: load_dataset(results, name) for name in names}
    checks: list[tuple[str, Check]] = [
        (name, check)
        for name, data in datasets.items()
        for check in all_studies()[name].checks(data)
    ]
    problem = datasets[names[0]].attrs
    if problem["is_paper_problem"]:
        checks.append(("problem", paper.critical_time_check(problem["breaking_time"])))
    records = [{"study": study, **asdict(c), "threshold": c.threshold} for study, c in checks]
    write_text(checks_file, json.dumps(records, indent=1, allow_nan=False) + "\n")

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    sections = [_section(results, name, data) for name, data in datasets.items()]
    absent = [name for name in all_studies() if name not in names]
    write_text(
        page, template.render(problem=problem, checks=records, sections=sections, absent=absent)
    )


def _section(results: Path, name: str, data: xr.Dataset) -> dict[str, Any]:
    study = all_studies()[name]
    images = {
        figure: base64.b64encode((results / figure_files(figure)[0]).read_bytes()).decode()
        for figure in data.attrs["figures"].split()
    }
    flags = sorted(set(data["flag"].values.flat) - {""}) if "flag" in data else []
    return {
        "name": name,
        "title": study.title,
        "caption": data.attrs["caption"],
        "images": images,
        "flags": {flag: int((data["flag"] == flag).sum()) for flag in flags},
        "tables": dict(zip(study.table_names, study.tables(data), strict=True)),
        "warnings": data.attrs["warnings"].splitlines(),
    }
