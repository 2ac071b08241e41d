"""Keeps track of the files that a user's code read too late for them to enter a result's name.

The result holds their hashes, so that each later workflow can tell whether it is out of date.
"""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gkdv.inputs.fingerprint import content_digest
from gkdv.inputs.netcdf_file import open_netcdf
from gkdv.inputs.user_code.loading import UserCode

ATTRIBUTE = "unfollowed_files"
MAX_FILES = 20  # Of one result, so that a scheme that reads thousands cannot swell each file.


def with_unfollowed(warnings: str, codes: Iterable[UserCode]) -> dict[str, str]:
    """Returns a result's attribute `warnings`, and if there are such files one that lists them."""
    lines = warnings.splitlines()
    digests: dict[str, str] = {}
    for code in codes:
        if files := [file for file in code.unfollowed[:MAX_FILES] if file.is_file()]:
            digests |= {os.path.relpath(file): content_digest(file) for file in files}
            lines.append(
                f"{code.file.name} reads {os.path.relpath(files[0])} only once it is running, so "
                f"an edit there reruns nothing; import or read it at the top of {code.file.name}"
            )
    listed = {ATTRIBUTE: json.dumps(digests)} if digests else {}
    return {"warnings": "\n".join(dict.fromkeys(lines)), **listed}


def changed_since(result: Path) -> list[str]:
    """Returns those of the files listed in a run or a dataset that are no longer as they were."""
    digests = {}
    with suppress(OSError, RuntimeError, ValueError, AttributeError), open_netcdf(result) as file:
        digests = json.loads(file.getncattr(ATTRIBUTE))
    return [
        name
        for name, known in digests.items()
        if not Path(name).is_file() or content_digest(Path(name)) != known
    ]
