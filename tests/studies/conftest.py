import shutil
import subprocess

import pytest
from support import ROOT
from support.results import Results
from support.workflow import Project

from gkdv.pipeline import config
from gkdv.pipeline.jobs import draw
from gkdv.pipeline.jobs.page import write_page
from gkdv.pipeline.jobs.reduce import reduce_study, write_study
from gkdv.pipeline.outputs.paths import dataset_file, figure_files
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs.execution.running import perform
from gkdv.runs.files import store
from gkdv.runs.files.atomic import write_text


@pytest.fixture(scope="session")
def workflow(tmp_path_factory):
    """Runs Snakemake with a config, or with one of the project's files under it."""

    def run(settings, base=None):
        given = {**settings, "results": "results"}
        project = Project(tmp_path_factory.mktemp("study"), given, base=base)
        project.snakemake()
        return Results(project.results, project)

    return run


def blank_figures(results, name, data, style_file):
    for figure in data.attrs["figures"].split():
        write_text(results / figure_files(figure)[0], "")


@pytest.fixture(scope="session")
def compute(tmp_path_factory):
    """Does the workflow's steps in this process, which spares each job's start-up.

    Drawing takes most of the time, so a test that judges only numbers and text may leave it out.
    """

    def run(settings, base=None, draws=True):
        folder = tmp_path_factory.mktemp("results")
        given = {**settings, "results": str(folder)}
        files = [ROOT / "config" / "config.yaml", *([base] if base else [])]
        plan = Plan(config.load(files, given, ROOT))
        names = plan.config.studies
        plan.check(names)
        for tasks in plan.by_kind(names).values():
            for task in tasks:
                store.write(plan.path(task), perform(task))
        for name in names:
            data, file = reduce_study(plan, name, "snakemake"), folder / dataset_file(name)
            write_study(data, plan.studies[name].csv_columns(data), file, file.with_suffix(".csv"))
            with pytest.MonkeyPatch.context() as patch:
                if not draws:
                    patch.setattr(draw, "_draw_figures", blank_figures)
                draw.draw_study(folder, name)
        write_page(folder, names, folder / "index.html", folder / "checks.json")
        return Results(folder)

    return run


@pytest.fixture
def typeset(tmp_path):
    """Compiles LaTeX tables in a plain article, and returns pdflatex's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def run(files):
        body = "\\clearpage\n".join(file.read_text("utf-8") for file in files)
        preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        (tmp_path / "tables.tex").write_text(f"{preamble}\n{body}\\end{{document}}\n", "utf-8")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout
        return done.stdout

    return run
