import csv
import json
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
import xarray as xr
from support import ROOT
from support.workflow import Project

from gkdv.pipeline import config
from gkdv.pipeline.draw import draw_study
from gkdv.pipeline.outputs import dataset_file
from gkdv.pipeline.page import write_page
from gkdv.pipeline.plan import Plan
from gkdv.pipeline.reduce import reduce_study, write_study
from gkdv.runs import execute, store
from gkdv.runs.search import Search, search


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self.text = source, [], ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


class Results:
    """Reads a results folder."""

    def __init__(self, folder, project=None):
        self.folder, self.project = folder, project

    def data(self, study):
        return xr.load_dataset(self.folder / dataset_file(study))

    def rows(self, file):
        with (self.folder / file).open(encoding="utf-8") as lines:
            return list(csv.DictReader(lines))

    @property
    def checks(self):
        listed = json.loads((self.folder / "checks.json").read_bytes())
        return {check["name"]: check for check in listed}

    @property
    def page(self):
        return Page((self.folder / "index.html").read_text("utf-8"))


@pytest.fixture(scope="session")
def workflow(tmp_path_factory):
    """Runs Snakemake with a config, or with one of the project's files under it."""

    def run(settings, base=None):
        project = Project(tmp_path_factory.mktemp("study"), {**settings, "results": "results"})
        if base:
            project.command = _with_base(project.command, base)
        project.snakemake()
        return Results(project.results, project)

    return run


def _with_base(command, base):
    def extended(*arguments):
        words = command(*arguments)
        words.insert(words.index("--configfile") + 1, str(base))
        return words

    return extended


@pytest.fixture(scope="session")
def compute(tmp_path_factory):
    """Does the workflow's steps in this process, which spares each job's start-up."""

    def run(settings, base=None):
        folder = tmp_path_factory.mktemp("results")
        given = {**settings, "results": str(folder)}
        files = [ROOT / "config" / "config.yaml", *([base] if base else [])]
        plan = Plan(config.load(files, given, ROOT))
        names = plan.config.studies
        plan.check(names)
        for name in ("runs", Search.folder, "studies", "figures", "tables", "sections"):
            (folder / name).mkdir(exist_ok=True)
        for tasks in plan.by_kind(names).values():
            for task in tasks:
                store.write(plan.path(task), _outcome(task))
        for name in names:
            data, file = reduce_study(plan, name, "snakemake"), folder / dataset_file(name)
            write_study(data, plan.studies[name].csv_columns(data), file, file.with_suffix(".csv"))
            draw_study(folder, name)
        write_page(folder, names, folder / "index.html", folder / "checks.json")
        return Results(folder)

    return run


def _outcome(task):
    if isinstance(task, Search):
        return search(task)
    integration = execute.start(task)
    integration.run()
    return execute.record(task, integration, 0.0)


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
