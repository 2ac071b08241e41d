"""This module finds the stored runs that may be deleted: the workflow's own, which nothing uses."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from gkdv.inputs.netcdf_file import load_with_xarray, open_netcdf
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.archive import SET_ASIDE, STALE
from gkdv.pipeline.outputs.paths import earlier_files
from gkdv.runs import joblog
from gkdv.runs.files.edits import is_as_written
from gkdv.runs.files.store import METADATA_CHECKSUM

_RUN_FOLDERS = ("runs", "searches")
_DIGEST = re.compile(r"(?<=_)[0-9a-f]{12}\b")  # A run's name ends in it.


class Unneeded(NamedTuple):
    """These files lie among the runs, and no config that was named and no dataset needs them."""

    ours: list[Path]
    edited: list[Path]  # These were edited, or are not gkdv's.
    without_log: list[
        Path
    ]  # These are gkdv's, but no job of this folder is known to have made them.


def unneeded_runs(results: Path, needed: Iterable[Path]) -> Unneeded:
    """Sorts the files that are not `needed` by whether we can prove that the workflow made them.

    A file to which a needed one is a link is needed too.
    """
    stored = sorted(path for name in _RUN_FOLDERS for path in results.glob(f"{name}/*.nc"))
    digests = {digest for file in _datasets(results) for digest in _digests_in(file, results)}
    named = (path for path in stored if path.stem.rpartition("_")[2] in digests)
    kept, found = {path.resolve() for path in (*needed, *named)}, Unneeded([], [], [])
    log_folders = list(results.glob("logs/*/"))
    for path in stored:
        if path.resolve() in kept:
            continue
        if path.is_symlink() or not is_as_written(path):
            found.edited.append(path)
        else:
            (found.ours if _has_log(path, log_folders) else found.without_log).append(path)
    return found


def _has_log(run: Path, folders: list[Path]) -> bool:
    with open_netcdf(run) as file:
        checksum = getattr(file, METADATA_CHECKSUM, "")
    return any(joblog.tells_of_writing(each / f"{run.stem}.log", checksum) for each in folders)


def _datasets(results: Path) -> Iterator[Path]:
    """Yields every dataset, but for an outdated one whose study has been made again."""
    current = results / "studies"
    yield from current.glob("*.nc")
    yield from (file for name, file in earlier_files(current).items() if name.suffix == ".nc")
    yield from (results / SET_ASIDE).glob("**/studies/*.nc")
    retired = receipts.read(results, STALE)
    for file in (results / STALE).glob("studies/*.nc"):
        is_ours = retired.proves(results / STALE, f"studies/{file.name}")
        if not (is_ours and (current / file.name).exists()):
            yield file


def _digests_in(dataset: Path, results: Path) -> list[str]:
    """Returns those of its runs, and of the runs that it names as u0.

    Raises ValueError if one of the workflow's own datasets cannot be read.
    """
    try:
        data = load_with_xarray(dataset, decode_times=False)
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError):
        is_current = dataset.parent == results / "studies"
        if is_current and receipts.read(results, f"reduce_{dataset.stem}").key:
            raise ValueError(
                f"{dataset} is damaged, so the runs behind it cannot be told; run the workflow "
                "again, or remove that file"
            ) from None
        return []
    texts = [each.values.tolist() for each in data.variables.values() if each.dtype.kind in "OSU"]
    return _DIGEST.findall(" ".join(map(str, (*data.attrs.values(), *texts))))
