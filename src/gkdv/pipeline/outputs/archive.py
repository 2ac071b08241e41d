"""Files that cannot keep their names go to one of two folders within the results."""

import os
import shutil
from pathlib import Path

from gkdv.inputs.fingerprint import file_digest
from gkdv.pipeline.outputs import receipts
from gkdv.runs.files.atomic import numbered

STALE = "stale"  # It holds the latest result of an earlier config under each name.
SET_ASIDE = "set-aside"  # It holds the user's files, which are never replaced or removed.


class Archive:
    """It moves files to the two folders, and remembers which it has moved."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self.set_aside: dict[Path, Path] = {}  # Each file has the place to which it went.
        self.stale: list[Path] = []

    def keep(self, path: Path) -> None:
        """Sets aside a file, link or folder of the user's."""
        *folders, name = SET_ASIDE, *path.relative_to(self._results).parts
        folder = self._results
        for part in folders:
            folder = next(p for p in numbered(folder / part) if not is_no_folder(p))
        folder.mkdir(parents=True, exist_ok=True)
        place = next(p for p in numbered(folder / name) if not os.path.lexists(p))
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
        path, stale = self._results / file, self._results / STALE
        place, listing = stale / file, receipts.path_of(self._results, STALE)
        for folder in (place.parent, listing.parent):
            self.make_way(folder)
        if os.path.lexists(listing) and not receipts.parse(listing):
            self.keep(listing)
        held = receipts.read(self._results, STALE)
        if held.proves(stale, file):
            place.unlink()
        elif os.path.lexists(place):
            self.keep(place)
        held.files[file] = file_digest(path)
        receipts.write(self._results, STALE, held)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, place)
        self.stale.append(place)


def is_no_folder(path: Path) -> bool:
    """Tells whether something other than a folder has this name."""
    return os.path.lexists(path) and not path.is_dir()
