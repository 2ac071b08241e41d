"""Looks after the results folder: nothing stale keeps its name, and no file of the user's is lost.

We remove or replace only a file that we can prove we made and that nobody has changed.
"""

import logging
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.archive import STALE, Shelves
from gkdv.pipeline.outputs.paths import PAGE, Step, section_file
from gkdv.runs import joblog
from gkdv.runs.files import atomic, store

log = logging.getLogger("gkdv")

_CHECKPOINTS = "checkpoints"
_HASHED_NAME = re.compile(r".+_[0-9a-f]{12}\.(nc|npz)")


class Housekeeper:
    def __init__(self, results: Path, steps: Iterable[Step]) -> None:
        self._results, self._shelves = results, Shelves(results)
        self._steps = {step.name: step for step in steps}
        self._makers = {results / f: step for step in self._steps.values() for f in step.outputs}

    def retire_outdated(self) -> None:
        """Moves what another config or other code made, whether or not it will be made again."""
        for name, held in self._outdated().items():
            for file in held.files.keys() | held.replaced.keys():
                path = self._results / file
                if not held.proves(self._results, file):
                    self._set_aside([path] if os.path.lexists(path) else [])
                elif file == section_file(path.stem):
                    path.unlink()
                else:
                    self._shelves.retire(file)
            receipts.path_of(self._results, name).unlink()
        if count := len(self._shelves.stale):
            shelf = self._results / STALE
            log.warning("Moved %d results of an earlier config or version to %s/", count, shelf)
        self._report()

    def clear_way(self, outputs: list[Path], logs: list[Path]) -> None:
        """Sets aside what is the user's, wherever a job with these files is about to write."""
        folders = {path.parent for path in (*outputs, *logs)}
        for path in outputs:
            folders.add(self._results / (receipts.FOLDER if path in self._makers else _CHECKPOINTS))
        for folder in sorted(folders):
            self._shelves.make_way(folder)
        self._set_aside(self.in_the_way(outputs, logs))

    def in_the_way(self, outputs: list[Path], logs: list[Path]) -> list[Path]:
        names = {self._makers[path].name for path in outputs if path in self._makers}
        own = [receipts.path_of(self._results, name) for name in sorted(names)]
        proofs = [(outputs, self._is_as_made), (own, receipts.parse), (logs, joblog.is_as_written)]
        return [
            path
            for paths, is_ours in proofs
            for path in paths
            if os.path.lexists(path) and (path.is_symlink() or not is_ours(path))
        ]

    def date_back(self, files: Iterable[Path], now: int) -> None:
        """Snakemake fails a job whose input is dated in the future, as a copied one can be."""
        for file in files:
            with suppress(OSError):
                if file.stat().st_mtime_ns > now:
                    os.utime(file, ns=(now, now))

    def remove_partial_files(self, run_folders: Iterable[Path]) -> None:
        """Those that killed jobs left behind."""
        names = (*self._steps, STALE)
        known = {*self._makers, *(receipts.path_of(self._results, name) for name in names)}
        hashed = {*run_folders, self._results / _CHECKPOINTS}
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
        with suppress(ValueError):
            return store.read(path).attrs.get("name") == path.stem
        return False

    def _set_aside(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self._shelves.keep(path)
        self._report()

    def _report(self) -> None:
        for path, place in self._shelves.set_aside.items():
            log.warning("Warning: %s was edited or is not gkdv's; set aside as %s", path, place)
        self._shelves.set_aside.clear()
