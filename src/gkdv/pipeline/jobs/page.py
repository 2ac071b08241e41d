"""This step joins the studies' sections into the results page and its list of checks."""

import base64
import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from gkdv.drawing import notation
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.profile import names_a_file
from gkdv.pipeline.outputs import paths as outputs
from gkdv.runs.files.atomic import write_text

MAX_WARNINGS = 100  # The page shows this many warnings of a study. Its dataset has them all.


def write_page(results: Path, names: list[str], page: Path, checks_file: Path) -> None:
    sections = [json.loads((results / outputs.section_file(name)).read_bytes()) for name in names]
    problem = sections[0]["problem"]
    checks = [check for part in (*sections, problem) for check in part["checks"]]
    write_text(checks_file, json.dumps(checks, indent=1, allow_nan=False) + "\n")

    # checks.json keeps the verdict "fail" for what the page calls a known difference.
    checks = [
        check | {"verdict": "differs"} if check.get("known_difference") else check
        for check in checks
    ]

    def image(figure: str) -> str:
        return base64.b64encode((results / outputs.figure_files(figure)[0]).read_bytes()).decode()

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(math=_mathematics, prose=_prose, number=notation.number)
    environment.tests.update(file=names_a_file)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    text = template.render(
        problem=problem,
        checks=checks,
        verdicts=Counter(check["verdict"] for check in checks),
        sections=sections,
        absent=[name for name in sections[0]["every_study"] if name not in names],
        image=image,
        outputs=outputs,
        most_warnings=MAX_WARNINGS,
    )
    write_text(page, text)


def _mathematics(formula: str, variables: Sequence[str] = ()) -> Markup:
    """Returns plain HTML, since MathML needs fonts that may be missing and cannot break a line."""
    html = notation.html(formula, Variables(*variables))
    return Markup('<span class="math">{}</span>').format(Markup(html))


def _prose(text: str) -> Markup:
    """Unicode has no subscript c. The underscore stays, unseen, for copying and searching."""
    lowered = '<span class="unseen">_</span><sub>{}</sub>'
    return Markup(re.sub(notation.SUBSCRIPT, lambda m: lowered.format(m[0][1:]), str(escape(text))))
