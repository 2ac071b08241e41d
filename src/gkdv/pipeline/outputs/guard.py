"""The guard sees to it that nothing stale keeps its name, and that no file of the user is lost.

We remove or replace only a file that we can prove we made and that nobody has changed.
"""

import logging
import os
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.archive import STALE, Archive
from gkdv.pipeline.outputs.paths import PAGE, Step, earlier_file, earlier_files, section_file
from gkdv.runs import joblog
from gkdv.runs.files import atomic, edits

log = logging.getLogger("gkdv")

_CHECKPOINTS = "checkpoints"
_HASHED_NAME = re.compile(r".+_[0-9a-f]{12}\.(nc|npz)")


class OutputGuard:
    """It looks after one results folder, for the steps and the runs of one config."""

    def __init__(self, results: Path, steps: Iterable[Step], run_folders: Iterable[Path]) -> None:
        self._results, self._archive = results, Archive(results)
        self._steps = {step.name: step for step in steps}
        self._makers = {results / f: step for step in self._steps.values() for f in step.outputs}
        self._run_folders = set(run_folders)
        self.folders = self._run_folders | {path.parent for path in self._makers}

    def retire_outdated(self) -> None:
        """Moves what another config or other code made, whether or not it will be made again."""
        for name, held in self._outdated().items():
            for file in held.files.keys() | held.replaced.keys():
                path = self._results / file
                if not held.proves(self._results, file):
                    self.set_aside([path] if os.path.lexists(path) else [])
                elif file == section_file(path.stem):
                    path.unlink()
                else:
                    self._archive.retire(file)
            receipts.path_of(self._results, name).unlink()
        if count := len(self._archive.stale):
            place = self._results / STALE
            log.warning("Moved %d results of an earlier config or version to %s/", count, place)
        self._report()

    def clear_way(self, outputs: list[Path], logs: list[Path]) -> None:
        """Sets aside what is the user's, wherever a job with these files is about to write."""
        folders = {path.parent for path in (*outputs, *logs)}
        for path in outputs:
            folders.add(self._results / (receipts.FOLDER if path in self._makers else _CHECKPOINTS))
        for folder in sorted(folders):
            self._archive.make_way(folder)
        self.set_aside(self.in_the_way(outputs, logs))

    def in_the_way(self, outputs: list[Path], logs: list[Path]) -> list[Path]:
        """Returns the files that a job would replace, and that we cannot prove to be ours."""
        names = {self._makers[path].name for path in outputs if path in self._makers}
        own = [receipts.path_of(self._results, name) for name in sorted(names)]
        proofs = [(outputs, self._is_as_made), (own, receipts.parse), (logs, joblog.is_as_written)]
        return [
            path
            for paths, is_ours in proofs
            for path in paths
            if os.path.lexists(path) and (path.is_symlink() or not is_ours(path))
        ]

    def watching(self) -> AbstractContextManager[None]:
        """Within the block, a file of the user's that has got an output's name is set aside."""

        def clear(_: Path, path: Path) -> None:
            if path in self._makers:
                self.set_aside(self.in_the_way([path], []))

        return atomic.before_renaming(clear)

    def hold_earlier(self, outputs: list[Path]) -> None:
        """Hides outputs of ours from Snakemake, which deletes them before a job and if it fails.

        The flag `update()` would not do. It needs room for a copy and restores by overwriting, and
        on a cluster the file is deleted after all, since the node has used up the copy.
        """
        for path in outputs:
            if os.access(path, os.W_OK):  # Snakemake refuses to touch a write-protected one.
                path.replace(earlier_file(path))

    def drop_earlier(self, outputs: list[Path]) -> None:
        """Removes the hidden files that a job has made anew."""
        for path in outputs:
            earlier_file(path).unlink(missing_ok=True)

    def restore_earlier(self) -> None:
        """Gives each hidden file its name back, unless a job has made it anew."""
        for folder in self.folders:
            for path, earlier in earlier_files(folder).items():
                if os.path.lexists(path):
                    earlier.unlink()
                else:
                    earlier.rename(path)

    def date_back(self, files: Iterable[Path], now: int) -> None:
        """Dates no file later than now, since Snakemake fails a job whose input is so dated."""
        for file in files:
            with suppress(OSError):
                if file.stat().st_mtime_ns > now:
                    os.utime(file, ns=(now, now))

    def remove_partial_files(self) -> None:
        """Removes the unfinished files that killed jobs left behind."""
        names = (*self._steps, STALE)
        known = {*self._makers, *(receipts.path_of(self._results, name) for name in names)}
        hashed = {*self._run_folders, self._results / _CHECKPOINTS}
        for folder in hashed | {path.parent for path in known}:
            for partial, path in atomic.partial_files(folder):
                if path in known or (folder in hashed and _HASHED_NAME.fullmatch(path.name)):
                    partial.unlink(missing_ok=True)

    def _outdated(self) -> dict[str, receipts.Receipt]:
        keys = {step.key for step in self._steps.values()}

        def is_valid(name: str, held: receipts.Receipt) -> bool:
            # A page is not wrong for lacking a study.
            return held.key in keys or (name == PAGE and bool(held.shows) and keys >= {*held.shows})

        found = receipts.of_steps(self._results).items()
        return {name: held for name, held in found if not is_valid(name, held)}

    def _is_as_made(self, path: Path) -> bool:
        if step := self._makers.get(path):
            file = path.relative_to(self._results).as_posix()
            return receipts.read(self._results, step.name).proves(self._results, file)
        return edits.is_as_written(path)

    def set_aside(self, paths: Iterable[Path]) -> None:
        """Moves files of the user's to the folder from which nothing is ever removed."""
        for path in paths:
            self._archive.keep(path)
        self._report()

    def _report(self) -> None:
        for path, place in self._archive.set_aside.items():
            log.warning("Warning: %s was edited or is not gkdv's; set aside as %s", path, place)
        self._archive.set_aside.clear()
