"""Reduces a study's run files to its dataset and CSV."""

import logging
import shlex
from pathlib import Path

import xarray as xr

from gkdv.drawing.tables import csv_text, decimal
from gkdv.pipeline.plan import Plan
from gkdv.runs import store
from gkdv.runs.atomic import replacing, write_text
from gkdv.runs.store import DamagedFile, Record, Task
from gkdv.studies.verdicts import paper

log = logging.getLogger("gkdv")


def reduce_study(plan: Plan, name: str, command: str) -> xr.Dataset:
    """`command` is the one that started the workflow."""
    study, context = plan.studies[name], plan.context
    warnings: dict[str, list[str]] = {}

    def load(task: Task) -> Record:
        run = _read(plan.path(task), command)
        warnings[task.name] = run.attrs["warnings"].splitlines()
        return run

    data = study.reduce(load)
    if slots := plan.color_slots(name):
        data = data.assign_coords(color_slot=("eps", slots))
    for key, standard in study.references.items():
        eps = key[0] if isinstance(key, tuple) else key
        for control in standard.controls:  # What they find is in the flags.
            warnings[control.name] = []
        for run in standard.runs:
            for warning in warnings[run.name]:
                log.warning("Warning: the reference of %s for eps = %g: %s", name, eps, warning)
    return data.assign_attrs(
        caption=study.caption,
        figures=" ".join(study.figure_names),
        k=context.k,
        u0=context.u0.label,
        domain=list(context.u0.domain),
        breaking_time=context.breaking_time,
        is_paper_problem=int(paper.is_its_problem(context)),
        runs="\n".join(warnings),
        warnings="\n".join(f"{run}: {line}" for run, lines in warnings.items() for line in lines),
        format_version=store.FORMAT_VERSION,
        versions=store.versions(),
    )


def write_study(data: xr.Dataset, columns: list[str], netcdf: Path, csv: Path) -> None:
    with replacing(netcdf) as partial:
        data.to_netcdf(partial, engine="netcdf4")
    dims = [name for name in columns if name in data.dims]
    frame = data.to_dataframe([*dims, *(dim for dim in data.dims if dim not in dims)])
    rows = frame.reset_index()[columns].itertuples(index=False)
    write_text(csv, csv_text([columns, *(map(decimal, row) for row in rows)]))


def _read(path: Path, command: str) -> Record:
    try:
        run = store.read(path)
        if run.attrs.get("name") != path.stem:
            raise DamagedFile(f"{path} holds another run, {run.attrs.get('name')}")
    except DamagedFile as error:
        remove = shlex.join(["rm", str(path.absolute())])
        raise DamagedFile(f"{error}. Rebuild it with: {remove} && {command}") from None
    return run
