"""Joins the studies' sections into the results page and its list of checks."""

import base64
import json
from pathlib import Path

import jinja2

from gkdv.pipeline.outputs import figure_files, section_file
from gkdv.runs.atomic import write_text


def write_page(results: Path, names: list[str], page: Path, checks_file: Path) -> None:
    sections = [json.loads((results / section_file(name)).read_bytes()) for name in names]
    problem = sections[0]["problem"]
    checks = [check for part in (*sections, problem) for check in part["checks"]]
    write_text(checks_file, json.dumps(checks, indent=1, allow_nan=False) + "\n")

    def image(figure: str) -> str:
        return base64.b64encode((results / figure_files(figure)[0]).read_bytes()).decode()

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    absent = [name for name in sections[0]["every_study"] if name not in names]
    content = {"problem": problem, "checks": checks, "sections": sections, "absent": absent}
    write_text(page, template.render(image=image, **content))
