"""This module names the steps after the runs, and the files that they write in the results."""

from dataclasses import dataclass, field
from pathlib import Path

PAGE = "write_page"


@dataclass(frozen=True)
class Step:
    """A step is one job after the runs. Its outputs and inputs are relative to the results."""

    name: str
    key: str  # It changes whenever the outputs would.
    outputs: tuple[str, ...]
    studies: tuple[str, ...] = ()
    shows: tuple[str, ...] = ()  # The page has here the keys of the steps that drew its studies.
    # The rest lets the job check that it reads what the key was made from.
    inputs: dict[str, str] = field(default_factory=dict)  # Each has the step that makes it.
    code: dict[str, str] = field(default_factory=dict)  # Each file of ours has its digest.
    users_files: tuple[str, ...] = ()  # They hold u0, schemes and measures.
    users_digest: str = ""


def dataset_file(study: str) -> str:
    return f"studies/{study}.nc"


def section_file(study: str) -> str:
    return f"sections/{study}.json"


def figure_files(name: str) -> list[str]:
    return [f"figures/{name}{suffix}" for suffix in (".png", ".pdf")]


def table_files(name: str) -> list[str]:
    return [f"tables/{name}{suffix}" for suffix in (".csv", ".md", ".tex")]


def earlier_file(output: Path) -> Path:
    """Returns the name under which an output waits while a job makes it anew."""
    return output.with_name(f".{output.name}.gkdv-earlier")


def earlier_files(folder: Path) -> dict[Path, Path]:
    """Returns the files that wait in this folder, by the output whose name each had."""
    return {folder / path.stem[1:]: path for path in folder.glob(".*.gkdv-earlier")}
