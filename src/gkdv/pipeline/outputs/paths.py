"""The steps after the runs, and the files that they write under the results folder."""

import json
from dataclasses import dataclass

PAGE = "write_page"


@dataclass(frozen=True)
class Step:
    name: str
    key: str  # Changes whenever the outputs would.
    outputs: tuple[str, ...]
    shows: tuple[str, ...] = ()  # For the page: the keys of the steps that drew its studies.

    @property
    def text(self) -> str:
        return json.dumps(vars(self))


def dataset_file(study: str) -> str:
    return f"studies/{study}.nc"


def section_file(study: str) -> str:
    return f"sections/{study}.json"


def figure_files(name: str) -> list[str]:
    return [f"figures/{name}{suffix}" for suffix in (".png", ".pdf")]


def table_files(name: str) -> list[str]:
    return [f"tables/{name}{suffix}" for suffix in (".csv", ".md", ".tex")]
