"""The session's warnings about a study folder, and the form in which it reports errors."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger("gkdv")

_PROFILE = Path("profiles", "default", "config.yaml")
# The first release wrote this into the default profile.
_OLD_PROFILE_TEXT = "already cover parameters and code.\nrerun-triggers: mtime"


@contextmanager
def one_message() -> Iterator[None]:
    """Ends the workflow with the error's message, which Snakemake would bury in a traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        log.error("Error%s: %s", " in the config" if isinstance(error, ValueError) else "", error)
        sys.exit(2)


@contextmanager
def only_a_warning() -> Iterator[None]:
    """Lets the workflow go on after a fault in tidying up, which the next call makes good."""
    try:
        yield
    except OSError as error:
        log.warning("Warning: %s", error)


def setup_warnings(users_keys: list[str], *, has_own_rules: bool) -> Iterator[str]:
    """Yields what does not fit between the user's config, rules and profile."""
    if not has_own_rules:
        for key in users_keys:
            yield f"the config's key {key!r} is not gkdv's, and you have no rule to use it"
    elif _PROFILE.is_file() and _OLD_PROFILE_TEXT in _PROFILE.read_text("utf-8"):
        yield (
            f"for your own rules to rerun as usual, delete ignore-incomplete and "
            f"rerun-triggers from {_PROFILE}; gkdv's do not need them"
        )
