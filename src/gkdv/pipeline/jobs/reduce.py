"""This step reduces a study's run files to its dataset and CSV."""

import logging
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path

import xarray as xr

from gkdv.drawing.tables import decimal, write_csv
from gkdv.pipeline.jobs.read_ahead import reading_ahead
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs.execution.boundary_advice import advised
from gkdv.runs.files import export, store
from gkdv.runs.files.atomic import replacing
from gkdv.runs.files.store import DamagedFile, Record
from gkdv.runs.specs.task import Task
from gkdv.studies.errors.references import FixedReference
from gkdv.studies.framework.captions import for_eps, in_variables, step_note
from gkdv.studies.framework.study import Study
from gkdv.studies.sweep.arrays import ALONG, headings

log = logging.getLogger("gkdv")


def reduce_study(plan: Plan, name: str, command: str, cores: int = 1) -> xr.Dataset:
    """Returns a study's dataset. `command` started the workflow, and is for error messages."""
    study = plan.studies[name]
    warnings: dict[str, list[str]] = {}
    references = {run for reference in study.references.values() for run in reference.runs}

    def load(task: Task) -> Record:
        run = _checked(read, plan.path(task), command)
        run = advised(task, run) if study.on_the_line else run
        warnings[task.name] = run.attrs["warnings"].splitlines()
        if task in references and not run.completed:
            warnings[task.name].append(run.attrs["reason"])
        return run

    for warning in plan.wave_warnings(name):
        log.warning("Warning: %s: %s", name, warning)
    paths = list(map(plan.path, plan.tasks_of(name)))
    with reading_ahead(paths, readers=cores if cores > 1 else 0) as read:
        data = xr.Dataset() if study.objection else study.reduce(load)
    if "eps" in data.dims and (slots := plan.color_slots(name)):
        data = data.assign_coords(color_slot=("eps", slots))
    for control in study.controls:  # What they find is in the flags.
        warnings[control.name] = []
    for (eps, *_), reference in study.references.items():
        where = f" for {data.attrs['varied']} = {eps:g}" if "varied" in data.attrs else for_eps(eps)
        for warning in (line for run in reference.runs for line in warnings[run.name]):
            log.warning("Warning: the reference of %s%s: %s", name, where, warning)
    own = data.attrs.get("warnings", "").splitlines()
    for warning in own:
        if warning not in study.warnings:  # Those were shown before the runs.
            log.warning("Warning: %s: %s", name, warning)
    of_runs = [f"{run}: {line}" for run, lines in warnings.items() for line in lines]
    figures, tables = study.products
    data.attrs = {
        "caption": study.summary,
        "figures": " ".join(figures),
        "tables": " ".join(tables),
        **study.attributes,
        **study.breaking_attributes,
        "runs": "\n".join(dict.fromkeys([*warnings, *(path.stem for path in paths)])),
        "format_version": store.FORMAT_VERSION,
        "versions": store.versions(),
        **data.attrs,
        "warnings": "\n".join([*own, *of_runs]),
    }
    caption = data.attrs["caption"] + _step_note(study)
    data.attrs["caption"] = in_variables(caption, study.context.statement.variables)
    return data


def _step_note(study: Study) -> str:
    """Explains the names in the steps' formulas that the problem's description leaves out."""
    context, steps = study.context, [] if study.objection else study.given_steps
    if any(isinstance(each, FixedReference) for each in study.references.values()):
        steps = [*steps, context.reference_settings.tau]
    stated = context.statement.names | set(getattr(study.settings, "over", ()))
    return step_note(steps, {k: v for k, v in context.parameters.items() if k not in stated})


def write_study(data: xr.Dataset, columns: list[str], netcdf: Path, csv: Path) -> None:
    export.write_dataset(netcdf, data, netcdf.stem)
    with replacing(csv) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, _rows(data, columns))


def _rows(data: xr.Dataset, columns: list[str]) -> Iterator[list[str]]:
    """Yields one row at a time, since as text they take many times the dataset's memory.

    A variable over a sweep's further dimension has a column for each entry, after the others.
    """
    if not data.variables:  # The study was left out.
        yield from filter(None, [columns])
        return
    further = {each.attrs[ALONG] for each in data.data_vars.values() if ALONG in each.attrs}
    wide = {name: dim for name in columns for dim in further if dim in data[name].dims}
    plain = [name for name in columns if name not in wide]
    entries = (text for name, dim in wide.items() for text in headings(name, data[dim].values))
    yield [*plain, *entries]
    dims = [name for name in columns if name in data.dims]
    dims += [str(dim) for dim in data.dims if dim not in (*dims, *further)]
    frame, tables = data.drop_dims(further).to_dataframe(dims), []
    for name, dim in wide.items():
        whole = data[name].variable.set_dims({each: data.sizes[each] for each in (*dims, dim)})
        tables.append(whole.values.reshape(len(frame), -1))
    for row, *more in zip(frame.reset_index()[plain].itertuples(index=False), *tables, strict=True):
        yield [decimal(value) for part in (row, *more) for value in part]


def _checked(read: Callable[[Path], Record], path: Path, command: str) -> Record:
    try:
        run = read(path)
        if run.attrs.get("name") != path.stem:
            raise DamagedFile(f"{path} holds another run, {run.attrs.get('name')}")
    except DamagedFile as error:
        remove = shlex.join(["rm", str(path.absolute())])
        raise DamagedFile(f"{error}. Rebuild it with: {remove} && {command}") from None
    return run
