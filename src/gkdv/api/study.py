"""Defines `gkdv.study`."""

from __future__ import annotations

import numbers
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from gkdv.inputs import values
from gkdv.inputs.expressions.names import suggestion
from gkdv.inputs.netcdf_file import load_with_xarray
from gkdv.inputs.values import about
from gkdv.installation import BASE_CONFIG, PROJECT
from gkdv.pipeline.config import Config, files, from_layers, read_layer, users_keys
from gkdv.pipeline.outputs.paths import dataset_file
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.snakemake import state, subprocess_call
from gkdv.runs.execution.progress_bar import message_stream

if TYPE_CHECKING:
    import xarray as xr

MAX_CORES = 2**16
_OUR_RULES = re.compile(r"""^include:\s*(WORKFLOW|["']workflow/main\.smk["'])""", re.MULTILINE)


def study(
    config: Mapping[str, Any] | str | os.PathLike[str], cores: int | None = None
) -> dict[str, xr.Dataset]:
    """Run the workflow in the working folder, and return the dataset of each listed study.

    `config` is a dict or a YAML file. As with `snakemake --configfile`, it is laid over the config
    of this study folder or, anywhere else, over the paper's. `cores` is all of them by default.

    The files are those that `snakemake` writes, and only what has changed is computed again.
    Raises ValueError for a bad config, before any work, and RuntimeError if a job fails. After
    an interrupt or a kill, the same call goes on from where it stopped.
    """
    with about("cores"):
        count = "all" if cores is None else str(values.whole(cores, 1, MAX_CORES))
    with tempfile.TemporaryDirectory(prefix="gkdv-") as folder:
        file, snakefile = _as_file(config, Path(folder)), _snakefile()
        own = snakefile.parent / BASE_CONFIG
        base = own if own.is_file() else PROJECT / BASE_CONFIG
        layers = [*map(read_layer, [base, *files.named_in_snakefile(snakefile), file])]
        # Only a study folder can have rules of the user's, for which other keys could be meant.
        if snakefile.parent != Path.cwd() and (keys := users_keys(layers[-1:])):
            hint = suggestion(str(keys[0]), Config.model_fields)
            raise ValueError(f"unknown key {keys[0]!r}; {hint}")
        plan = Plan(from_layers(layers, [snakefile.parent]))
        names = plan.studies_of(["all"])
        plan.check(names)
        _snakemake("--snakefile", str(snakefile), "--cores", count, "--configfile", str(file))
    return {name: load_with_xarray(plan.results / dataset_file(name)) for name in names}


def _snakefile() -> Path:
    """Returns that of the working folder if this is a study folder, and else gkdv's own."""
    here = Path("Snakefile").absolute()
    is_ours = here.is_file() and _OUR_RULES.search(here.read_text("utf-8", "replace"))
    return here if is_ours else PROJECT / "Snakefile"


def _as_file(config: object, folder: Path) -> Path:
    if isinstance(config, str | os.PathLike):
        return Path(config).expanduser().absolute()
    if not isinstance(config, Mapping):
        raise ValueError(f"config: expected a dict or the name of a YAML file, not {config!r:.60}")
    files.check_size(config)
    file = folder / "config.yaml"
    file.write_text(yaml.safe_dump(_plain(config), sort_keys=False), "utf-8")
    return file


def _plain(value: Any) -> Any:
    """Returns the value in the types that YAML has. Numbers keep all their digits."""
    if isinstance(value, Mapping):
        return {str(key): values.named(str(key), _plain, each) for key, each in value.items()}
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, Iterable):
        return [_plain(each) for each in values.entries(value, files.MAX_VALUES)]
    raise ValueError(
        f"a config holds numbers, text and lists, not {value!r:.60}. Jobs run in other processes, "
        'so save a function or class in a file and name it as "file.py:name"'
    )


def _snakemake(*arguments: str) -> None:
    """Runs the workflow, and lifts the lock that a killed one has left on the working folder."""

    def call(*more: str) -> str | None:
        return subprocess_call.call([*arguments, *more], message_stream())

    failure, advice = call(), ""
    if failure and "LockException" in failure:
        if state.is_deserted():
            print("The workflow that locked this folder was killed.", file=message_stream())
            failure = call("--unlock") or call()
        else:
            advice = "If no other workflow is at work in this folder, delete .snakemake/locks."
    if failure is not None:
        raise RuntimeError(f"the workflow failed. Its last lines were:\n{failure}{advice}")
