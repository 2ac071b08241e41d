"""Makes a study's figures, tables and section of the page from its dataset alone."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import xarray as xr

from gkdv.drawing.tables import Table
from gkdv.pipeline.outputs import dataset_file, figure_files, section_file, table_files
from gkdv.runs.atomic import write_text
from gkdv.studies import all_studies
from gkdv.studies.verdicts import paper
from gkdv.studies.verdicts.checks import Check


def draw_study(results: Path, name: str) -> None:
    study = all_studies()[name]
    data = xr.load_dataset(results / dataset_file(name), engine="netcdf4")
    for figure_name, figure in zip(data.attrs["figures"].split(), study.figures(data), strict=True):
        from gkdv.drawing.style import save  # A study of tables alone spares matplotlib.

        save(figure, *(results / file for file in figure_files(figure_name)))
    tables = dict(zip(study.table_names, study.tables(data), strict=True))
    for table_name, table in tables.items():
        texts = (table.as_csv(), table.as_markdown(), table.as_latex())
        for file, text in zip(table_files(table_name), texts, strict=True):
            write_text(results / file, text)
    write_text(results / section_file(name), json.dumps(_section(name, data, tables)))


def _section(name: str, data: xr.Dataset, tables: dict[str, Table]) -> dict[str, Any]:
    study = all_studies()[name]
    flags = sorted(set(data["flag"].values.flat) - {""}) if "flag" in data else []
    return {
        "name": name,
        "title": study.title,
        "caption": data.attrs["caption"],
        "figures": data.attrs["figures"].split(),
        "flags": {flag: int((data["flag"] == flag).sum()) for flag in flags},
        "tables": {
            table_name: {
                "caption": table.caption,
                "cells": [[cell._asdict() for cell in row] for row in table.cells],
            }
            for table_name, table in tables.items()
        },
        "warnings": data.attrs["warnings"].splitlines(),
        "checks": [_record(name, check) for check in study.checks(data)],
        "problem": _problem(data.attrs),
        "every_study": list(all_studies()),
    }


def _problem(attrs: dict[str, Any]) -> dict[str, Any]:
    t_c, is_papers = float(attrs["breaking_time"]), bool(attrs["is_paper_problem"])
    return {
        "k": int(attrs["k"]),
        "u0": attrs["u0"],
        "domain": attrs["domain"].tolist(),
        "breaking_time": t_c if t_c < math.inf else None,
        "is_paper_problem": is_papers,
        "checks": [_record("problem", paper.critical_time_check(t_c))] if is_papers else [],
        "versions": attrs["versions"],
    }


def _record(study: str, check: Check) -> dict[str, Any]:
    return {"study": study, **asdict(check), "threshold": check.threshold}
