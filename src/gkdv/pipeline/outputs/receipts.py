"""Receipts say what made each dataset, figure and table, and prove that a file is as it was made.

They lie among the results, so they outlive `.snakemake/` and travel with a copy.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from gkdv.inputs.fingerprint import file_digest
from gkdv.pipeline.outputs.paths import PAGE, Step, earlier_file
from gkdv.runs.files import atomic

FOLDER = "receipts"
_STEP_NAME = re.compile(rf"(reduce|draw)_\w+|{PAGE}")
_MAX_BYTES = 2**20


@dataclass
class Receipt:
    """A step writes one, with its key and the digests of its outputs."""

    key: str | None = None
    files: dict[str, str] = field(default_factory=dict)  # Each has its digest.
    replaced: dict[str, str] = field(default_factory=dict)  # These are kept until the job ends.
    shows: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return json.dumps(
            {k: v for k, v in vars(self).items() if v or k in ("key", "files")}, indent=1
        )

    def proves(self, folder: Path, file: str) -> bool:
        """Tells whether the file is one that we made, and that nobody has changed."""
        return self._matches(folder / file, file)

    def _matches(self, path: Path, file: str) -> bool:
        digests = self.files.get(file), self.replaced.get(file)
        with suppress(OSError):
            if any(digests) and path.is_file() and not path.is_symlink():
                return file_digest(path) in digests
        return False

    def covers(self, step: Step) -> bool:
        """Tells whether the step was finished, whatever has become of its files."""
        return self.key == step.key and self.files.keys() >= set(step.outputs)


def path_of(results: Path, name: str) -> Path:
    return results / FOLDER / f"{name}.json"


def parse(path: Path) -> Receipt | None:
    """Returns None for anything but a receipt exactly as we write it."""
    with suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
        if path.is_file() and not path.is_symlink() and path.stat().st_size < _MAX_BYTES:
            text = path.read_text("utf-8")
            receipt = Receipt(**json.loads(text))
            places = map(Path, receipt.files.keys() | receipt.replaced.keys())
            if all(not place.is_absolute() and ".." not in place.parts for place in places):
                return receipt if receipt.text == text else None
    return None


def read(results: Path, name: str) -> Receipt:
    return parse(path_of(results, name)) or Receipt()


def write(results: Path, name: str, receipt: Receipt) -> None:
    atomic.write_text(path_of(results, name), receipt.text)


def of_steps(results: Path) -> dict[str, Receipt]:
    """Returns all receipts in the results, by the name of their step."""
    paths = sorted((results / FOLDER).glob("*.json"))
    found = {path.stem: parse(path) for path in paths if _STEP_NAME.fullmatch(path.stem)}
    return {name: receipt for name, receipt in found.items() if receipt}


def is_current(results: Path, step: Step) -> bool:
    """Tells whether the outputs were made with the step's key, and are still as made."""
    held = read(results, step.name)
    return held.covers(step) and all(held.proves(results, file) for file in step.outputs)


@contextmanager
def making(results: Path, step: Step) -> Iterator[None]:
    """Records each output before it takes its name, so that no kill leaves one without proof."""
    held, names = read(results, step.name), {results / file: file for file in step.outputs}
    earlier = {
        file: file_digest(path)
        for file in held.files.keys() | held.replaced.keys()
        for path in (earlier_file(results / file), results / file)
        if held._matches(path, file)
    }
    receipt = Receipt(step.key, {}, earlier, list(step.shows))

    def record(partial: Path, path: Path) -> None:
        if path in names:
            receipt.files[names[path]] = file_digest(partial)
            write(results, step.name, receipt)

    with atomic.before_renaming(record):
        yield
    made = {file: file_digest(results / file) for file in step.outputs}
    write(results, step.name, Receipt(step.key, made, {}, list(step.shows)))
