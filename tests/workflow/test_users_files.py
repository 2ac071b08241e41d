"""No file of the user's is lost, and nothing stale keeps its name."""

import os
import random
import shutil
from pathlib import Path

import pytest
from support.workflow import TABLES, Project, everything

from gkdv.pipeline.config.layers import merge
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.guard import OutputGuard
from gkdv.pipeline.outputs.paths import Step
from gkdv.runs.files import atomic

# Names that we write, that we might, and that look like ours.
NAMES = """
    index.html checks.json figures/spatial.png figures/conservation.png tables/step_size_vs_n.tex
    tables/temporal_orders.tex studies/step_size.csv studies/conservation.nc receipts/bill.json
    receipts/draw_step_size.json receipts/stale.json sections/step_size.json logs/write_page.log
    logs/reduce_step_size.log logs/step_size logs/mine.log runs/mine.nc runs/.mine.nc.kept
    .download.part runs/.mine.nc.0123abcd.part tables/.notes.part checkpoints checkpoints/mine.npz
    figures stale set-aside stale/index.html stale/tables/step_size_vs_n.tex set-aside/index.html
""".split()  # noqa: SIM905


class User:
    """Scatters files and edits, each with a content of its own."""

    def __init__(self, results, seed):
        self.results, self.random, self.contents = results, random.Random(seed), {}

    def meddle(self, times):
        for _ in range(times):
            made = [path for path in self._files() if "runs" not in path.parts]
            made = [path for path in made if path.suffix != ".gkdv-earlier"]
            is_edit = made and self.random.random() < 0.5
            path = self.random.choice(made) if is_edit else self.results / self.random.choice(NAMES)
            if path.is_dir() or path.is_symlink() or any(map(Path.is_file, path.parents)):
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            before = path.read_bytes() if path.exists() else b""
            self.contents.pop(before, None)
            content = before + f"\nmine {self.random.random()}\n".encode()
            self.contents[content] = path
            if self.random.random() < 0.2:
                (real := self.results / f"linked {len(content)} {self.random.random()}").touch()
                path.unlink(missing_ok=True)
                path.symlink_to(os.path.relpath(real, path.parent))
            path.write_bytes(content)

    def links(self):
        return sorted(path.resolve() for path in self._files() if path.is_symlink())

    def lost(self):
        found = {path.read_bytes() for path in self._files()}
        return [path for content, path in self.contents.items() if content not in found]

    def _files(self):
        return sorted(path for path in self.results.rglob("*") if path.is_file())


OUTPUTS = {
    "reduce_step_size": ("studies/step_size.nc", "studies/step_size.csv"),
    "draw_step_size": ("tables/step_size_vs_n.tex", "sections/step_size.json"),
    "draw_conservation": ("figures/conservation.png",),
    "write_page": ("index.html", "checks.json"),
}


class Killed(Exception):
    pass


def make(keeper, results, step, renames):
    """A step's job, killed just before its last allowed rename."""
    outputs = [results / file for file in step.outputs]
    keeper.clear_way(outputs, [])
    keeper.hold_earlier(outputs)

    def count(*_):
        if next(renames, None) is None:
            raise Killed

    with receipts.making(results, step), atomic.before_renaming(count):
        for file in step.outputs:
            atomic.write_text(results / file, f"made for {step.key}")
    keeper.drop_earlier(outputs)


@pytest.mark.parametrize("seed", range(15))
def test_housekeeping_loses_nothing_through_edits_changes_and_kills(tmp_path, seed):
    user, pick = User(tmp_path, seed), random.Random(-seed)
    for _ in range(8):
        user.meddle(pick.randrange(5))
        links = user.links()
        steps = [Step(name, f"{name} {pick.randrange(2)}", OUTPUTS[name]) for name in OUTPUTS]
        keeper, renames = (
            OutputGuard(tmp_path, steps, [tmp_path / "runs"]),
            iter(range(pick.randrange(30))),
        )
        keeper.restore_earlier()
        keeper.retire_outdated()
        try:
            for step in pick.sample(steps, pick.randint(1, 4)):
                make(keeper, tmp_path, step, renames)
                assert receipts.is_current(tmp_path, step)
        except Killed:
            continue
        keeper.remove_partial_files()
        assert user.lost() == [] and user.links() == links


@pytest.mark.parametrize("seed", range(4))
def test_left_alone_nothing_is_set_aside_and_stale_stays_bounded(tmp_path, seed):
    pick = random.Random(seed)
    for _ in range(20):
        steps = [Step(name, f"{name} {pick.randrange(3)}", OUTPUTS[name]) for name in OUTPUTS]
        keeper, renames = (
            OutputGuard(tmp_path, steps, [tmp_path / "runs"]),
            iter(range(pick.randrange(20))),
        )
        keeper.restore_earlier()
        keeper.retire_outdated()
        try:
            for step in pick.sample(steps, 2):
                make(keeper, tmp_path, step, renames)
        except Killed:
            pass
        for step in steps:
            for path in filter(Path.exists, (tmp_path / file for file in step.outputs)):
                assert path.read_text() == f"made for {step.key}"
    assert not (tmp_path / "set-aside").exists()
    stale = {str(path.relative_to(tmp_path / "stale")) for path in tmp_path.glob("stale/**/*.*")}
    assert stale and stale <= {file for files in OUTPUTS.values() for file in files}


def test_among_the_users_files_only_those_in_the_way_move(tmp_path):
    project = Project(tmp_path, TABLES | {"results": "."})
    staying = ["figures/spatial.png", "receipts/bill.json", ".download.part", "logs/mine.log"]
    moving = ["tables/step_size_vs_n.tex", "index.html", "logs/write_page.log", "sections"]
    for name in (*staying, *moving):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)

    def files():
        return {p: v for p, v in everything(tmp_path).items() if ".snakemake" not in p.parts}

    before = files()
    assert "index.html was edited or is not gkdv's, and would" in project.snakemake("-n").stdout
    assert files() == before

    output = project.snakemake().stdout
    assert [(tmp_path / name).read_text() for name in staying] == staying
    assert [(tmp_path / "set-aside" / name).read_text() for name in moving] == moving
    assert all(f"set aside as set-aside/{name}" in output for name in moving)
    assert "tabular" in (tmp_path / moving[0]).read_text()


@pytest.mark.slow
def test_an_edit_survives_a_dry_run_another_target_and_deleting_all_output(tmp_path):
    conservation = {"schemes": ["cn"], "eps": [0.1], "n": 16, "t_end": 0.02}
    project = Project(tmp_path, TABLES | {"conservation": conservation})
    project.snakemake()
    table = project.results / "tables/step_size_vs_n.tex"
    original = table.read_text()
    table.write_text("first edit")
    before = everything(project.results)
    project.snakemake("-n", "--config", "problem={k: 4}")
    assert everything(project.results) == before

    project.snakemake("conservation")
    assert table.read_text() == original
    assert 'id="step_size"' in (project.results / "index.html").read_text()
    table.write_text("second edit")
    project.snakemake("--delete-all-output")
    kept = sorted(path.read_text() for path in project.results.glob("set-aside/tables/*"))
    assert kept == ["first edit", "second edit"]


START = TABLES | {
    "studies": ["step_size", "conservation"],
    "conservation": {"schemes": ["cn"], "eps": [0.1], "n": 16, "t_end": 0.02},
}
CHANGES = [
    {},
    {"problem": {"k": 3}},
    {"problem": {"k": 5}},
    {"step_size": {"t_end": 0.06}},
    {"conservation": {"n": 8}},
]
TARGETS = [[], ["step_size"], ["conservation"], ["results/studies/step_size.nc"], ["--forceall"]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_workflow_loses_nothing_and_ends_as_a_clean_run_does(tmp_path, seed):
    project = Project(tmp_path / "used", START)
    user = User(project.results, seed)
    for round_number in range(4):
        user.meddle(12)
        links = user.links()
        project.configure(merge(project.config, user.random.choice(CHANGES)))
        if user.random.random() < 0.3:
            shutil.rmtree(project.folder / ".snakemake", ignore_errors=True)
        project.snakemake(*(user.random.choice(TARGETS) if round_number < 3 else []))
        assert user.lost() == [] and user.links() == links

    clean = Project(tmp_path / "clean", project.config)
    clean.snakemake()
    shown = ("figures/*", "tables/*", "studies/*.csv", "index.html", "checks.json")
    for path in (path for pattern in shown for path in clean.results.glob(pattern)):
        assert (project.results / path.relative_to(clean.results)).read_bytes() == path.read_bytes()
