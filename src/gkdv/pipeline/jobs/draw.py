"""This step makes a study's figures, tables and section of the page from its dataset alone."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from gkdv.drawing.tables import Table
from gkdv.inputs.expressions.equation import DEFAULT_EQUATION
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.netcdf_file import load_with_xarray
from gkdv.pipeline.jobs.tables import for_the_page, write_table
from gkdv.pipeline.outputs.paths import dataset_file, figure_files, section_file
from gkdv.runs.files.atomic import write_text
from gkdv.studies import all_studies
from gkdv.studies.checks import paper
from gkdv.studies.checks.checks import Check

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_study(results: Path, name: str, style_file: str | None = None) -> None:
    study = all_studies()[name]
    data = load_with_xarray(results / dataset_file(name))
    if data.attrs["figures"].split():
        _draw_figures(results, name, data, style_file)
    table_names = data.attrs["tables"].split()
    tables = dict(zip(table_names, study.tables(data), strict=True)) if table_names else {}
    for table_name, table in tables.items():
        write_table(results, table_name, table, data.attrs)
    write_text(results / section_file(name), json.dumps(_section(name, data, tables)))


def _draw_figures(results: Path, name: str, data: xr.Dataset, style_file: str | None) -> None:
    import matplotlib.style

    from gkdv.drawing import style

    # A matplotlibrc must play no part, since no receipt would tell that it had.
    with matplotlib.style.context("default"), style.applied(style_file):
        figures = finished_figures(name, data)
        for figure_name, figure in zip(data.attrs["figures"].split(), figures, strict=True):
            style.save(figure, *(results / file for file in figure_files(figure_name)))


def finished_figures(name: str, data: xr.Dataset) -> Iterator["Figure"]:
    """Yields the study's figures as they are saved. Call it inside `style.applied`."""
    from gkdv.drawing import style, titles

    for figure in all_studies()[name].figures(data):
        style.in_variables(figure, Variables.stored_in(data.attrs))
        if data.attrs["equation"] != DEFAULT_EQUATION or "manufactured" in data.attrs:
            equation = titles.of_study(data.attrs, style.characters_across())
            figure.suptitle("\n".join(filter(None, [equation, figure.get_suptitle()])))
        style.finish(figure)
        yield figure


def _section(name: str, data: xr.Dataset, tables: dict[str, Table]) -> dict[str, Any]:
    study = all_studies()[name]
    flags = sorted(set(data["flag"].values.flat) - {""}) if "flag" in data else []
    return {
        "name": name,
        "title": study.title,
        "caption": data.attrs["caption"],
        "figures": data.attrs["figures"].split(),
        "numbers": paper.NUMBERS if data.attrs["is_paper_problem"] else {},
        "flags": {flag: int((data["flag"] == flag).sum()) for flag in flags},
        "tables": {table_name: for_the_page(table) for table_name, table in tables.items()},
        "warnings": data.attrs["warnings"].splitlines(),
        "checks": [_record(name, check) for check in study.checks(data)] if data else [],
        "problem": _problem(data.attrs),
        "every_study": list(all_studies()),
    }


def _problem(attrs: dict[str, Any]) -> dict[str, Any]:
    found = {
        **{key: attrs[key] for key in ("equation", "u0", "exact", "versions")},
        "parameters": json.loads(attrs["parameters"]),
        "operators": json.loads(attrs.get("operators", "{}")),
        "dispersion_relation": attrs.get("dispersion_relation", ""),
        "dispersion_at": json.loads(attrs.get("dispersion_at", "{}")),
        "derived_parameters": json.loads(attrs.get("derived_parameters", "{}")),
        "domain": json.loads(attrs.get("domain_ends", "[]")) or attrs["domain"].tolist(),
        "is_open": attrs.get("boundary") == "open",
        "is_manufactured": "manufactured" in attrs,
        "has_further_terms": bool(attrs.get("has_further_terms")),
        "variables": Variables.stored_in(attrs),
        "is_paper_problem": bool(attrs["is_paper_problem"]),
        "checks": [],
    }
    if attrs.get("shows_breaking"):
        t_c = float(attrs["breaking_time"])
        found["breaking_time"] = t_c if t_c < math.inf else None
        if found["is_paper_problem"]:
            found["checks"] = [_record("problem", paper.critical_time_check(t_c))]
    return found


def _record(study: str, check: Check) -> dict[str, Any]:
    return {"study": study, **asdict(check), "threshold": check.threshold}
