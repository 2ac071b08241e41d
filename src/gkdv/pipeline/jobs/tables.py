"""Writes a study's tables as files, and lays them out for the results page."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gkdv.drawing import latex, notation
from gkdv.drawing.tables import Cell, Table
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.profile import names_a_file
from gkdv.pipeline.outputs.paths import table_files
from gkdv.runs.files.atomic import write_text
from gkdv.studies.framework.context import shown_domain


def write_table(results: Path, name: str, table: Table, attrs: Mapping[str, Any]) -> None:
    """Writes it in every format. `attrs` are those of the study's dataset."""
    variables = Variables.stored_in(attrs)
    header = [c._replace(latex=notation.in_variables(c.latex, variables)) for c in table.cells[0]]
    source = replace(table, header=header).as_latex(f"tab:{name}", _problem_phrases(attrs))
    texts = (table.as_csv(), table.as_markdown(), source)
    for file, text in zip(table_files(name), texts, strict=True):
        write_text(results / file, text)


def _problem_phrases(attrs: Mapping[str, Any]) -> dict[str, str]:
    """Returns the LaTeX for each part of a caption that states the problem."""
    variables, equation, u0 = Variables.stored_in(attrs), attrs["equation"], attrs["u0"]
    found = {notation.formula(equation, variables): latex.formula(equation, variables)}
    for key in ("operators", "derived_parameters"):
        definitions = (" = ".join(pair) for pair in json.loads(attrs.get(key, "{}")).items())
        found |= {notation.formula(text): latex.formula(text) for text in definitions}
    if names_a_file(u0):
        found[u0] = latex.text(u0)
    name, start = ("u", attrs["manufactured"]) if "manufactured" in attrs else ("u₀", u0)
    shown = f"{name} = {notation.formula(start)}"
    found[shown] = latex.relation(latex.symbol(name), latex.formula(start))
    left, right = shown_domain(attrs)
    ends = ", ".join(latex.formula(end).strip("$") for end in (left, right))
    return found | {f"[{left}, {right})": f"$[{ends})$"}


def for_the_page(table: Table) -> dict[str, Any]:
    def shown(row: list[Cell]) -> list[dict[str, str]]:
        cells = (row[i] for i in table.body_columns)
        return [{"text": cell.shown or cell.text, "remark": cell.remark} for cell in cells]

    return {
        "caption": table.caption,
        "header": shown(table.cells[0]),
        "blocks": [
            {"title": title.text if title else "", "rows": list(map(shown, rows))}
            for title, rows in table.blocks
        ],
    }
