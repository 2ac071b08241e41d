"""The two folders to which files go that cannot keep their names."""

import itertools
import os
import shutil
from pathlib import Path

from gkdv.inputs.fingerprint import file_digest
from gkdv.pipeline.outputs import receipts

STALE = "stale"  # Results of an earlier config: the latest under each name.
SET_ASIDE = "set-aside"  # The user's files. Nothing here is ever replaced or removed.


class Shelves:
    def __init__(self, results: Path) -> None:
        self._results = results
        self.set_aside: dict[Path, Path] = {}  # Where each file went.
        self.stale: list[Path] = []

    def keep(self, path: Path) -> None:
        """Sets aside a file, link or folder of the user's."""
        *folders, name = SET_ASIDE, *path.relative_to(self._results).parts
        folder = self._results
        for part in folders:
            folder = next(p for p in _numbered(folder / part) if not is_no_folder(p))
        folder.mkdir(parents=True, exist_ok=True)
        place = next(p for p in _numbered(folder / name) if not os.path.lexists(p))
        if path.is_symlink():  # A relative link would point elsewhere from its new folder.
            place.symlink_to(path.parent.resolve() / path.readlink())
            path.unlink()
        else:
            shutil.move(path, place)
        self.set_aside[path] = place

    def make_way(self, folder: Path) -> None:
        """Sets aside a file that stands where this folder of the results must be."""
        for place in (folder, *folder.parents):
            if place == self._results or not place.is_relative_to(self._results):
                return
            if is_no_folder(place):
                self.keep(place)

    def retire(self, file: str) -> None:
        """Moves an outdated result of ours over the one before it."""
        path, shelf = self._results / file, self._results / STALE
        place, listing = shelf / file, receipts.path_of(self._results, STALE)
        for folder in (place.parent, listing.parent):
            self.make_way(folder)
        if os.path.lexists(listing) and not receipts.parse(listing):
            self.keep(listing)
        held = receipts.read(self._results, STALE)
        if held.proves(shelf, file):
            place.unlink()
        elif os.path.lexists(place):
            self.keep(place)
        held.files[file] = file_digest(path)
        receipts.write(self._results, STALE, held)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, place)
        self.stale.append(place)


def is_no_folder(path: Path) -> bool:
    return os.path.lexists(path) and not path.is_dir()


def _numbered(path: Path) -> "itertools.chain[Path]":
    others = (path.with_name(f"{path.stem}.{i}{path.suffix}") for i in itertools.count(2))
    return itertools.chain([path], others)
