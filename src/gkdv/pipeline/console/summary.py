"""The console's last lines give the warnings, the checks that failed, and where the page is."""

import json
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gkdv.installation import MANUAL

WIDTH = 200  # No line of the console is longer.
_WARNING_LINES, _CHECK_LINES = 30, 15  # With these, the summary fits on a screen.


@dataclass
class Summary:
    """It is filled while the workflow runs. `results` has the folders with a current page."""

    warnings: dict[str, None] = field(default_factory=dict)  # It holds each once, in order.
    failed: set[int] = field(default_factory=set)
    results: list[Path] = field(default_factory=list)
    logs: list[str] = field(default_factory=list)
    was_interrupted: bool = False

    def lines(self) -> Iterator[str]:
        yield from (f"Complete log(s): {file}" for file in self.logs)
        yield from _at_most(_WARNING_LINES, list(self.warnings), "the complete log")
        if count := len(self.failed):
            jobs = "1 job" if count == 1 else f"{count} jobs"
            yield f"{jobs} failed. Mend the cause, and run this again."
        if self.was_interrupted:
            yield "Interrupted. Run the same command to go on from here."
        for folder in self.results:
            yield from _verdicts(folder / "checks.json")
            yield f"Results: {folder / 'index.html'}"


def _verdicts(file: Path) -> Iterator[str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        checks = json.loads(file.read_bytes())
        unmet = [check for check in checks if check["verdict"] == "fail"]
        known = [reason for check in unmet if (reason := check.get("known_difference"))]
        failed = [_failure(check) for check in unmet if not check.get("known_difference")]
        told = [f"As expected, one result differs from the paper. {reason}" for reason in known]
        yield from _at_most(_CHECK_LINES, failed + told, "the page")
        if known:
            yield f"Read why under 'Differences' in {MANUAL / 'paper.md'}"
        if checks:
            passed = sum(check["verdict"] == "pass" for check in checks)
            undecided = len(checks) - passed - len(unmet)
            differ = f", {len(known)} known to differ from the paper" if known else ""
            yield f"Checks: {passed} pass, {len(failed)} fail, {undecided} undecided{differ}"


def _failure(check: dict[str, Any]) -> str:
    measured = "not finite" if check["measured"] is None else f"{check['measured']:.4g}"
    return (
        f"Check failed: {check['name']}: {check['quantity']} is {measured}, "
        f"and should be {check['threshold']}"
    )


def _at_most(room: int, messages: list[str], rest: str) -> Iterator[str]:
    for shown, message in enumerate(messages):
        lines = textwrap.wrap(message, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
        if (room := room - len(lines)) < 0:
            yield f"... and {len(messages) - shown} more, in {rest}"
            return
        yield from lines
