"""The rule that a run is given either an accuracy, or n and tau.

`solve`, the command line and every section of the config that has `accuracy` follow it.
"""

from collections.abc import Collection, Iterable, Mapping

from gkdv.inputs.user_code.scheme_choice import Scheme

# The keys that `accuracy` replaces. Some studies count steps in place of giving tau.
FIXED_STEP = ("scheme", "tau", "n", "steps")


def is_fixed_step(
    given: Mapping[str, object], required: Collection[str] = ("n", "tau"), keyed: bool = False
) -> bool:
    """Tells which of the two is asked for, and raises ValueError for a mixture or a half.

    A value of None counts as not given. `required` are the keys of a fixed-step run that have no
    default. If `keyed`, a message starts with "key:", as all of those of `solve` do.
    """
    chosen = [key for key in FIXED_STEP if given.get(key) is not None]
    if chosen and given.get("accuracy") is not None:
        subject = "accuracy: it" if keyed else "accuracy"
        raise ValueError(
            f"{subject} replaces n, tau and scheme; leave out either it or {', '.join(chosen)}"
        )
    lacking = [key for key in required if key not in chosen]
    if chosen and lacking:
        fault = f"{chosen[0]} needs {' and '.join(lacking)} too"
        if keyed:
            fault = f"{lacking[0]}: it is needed with {' and '.join(chosen)}"
        raise ValueError(
            f"{fault}; give both n and tau, or give `accuracy` alone and have them chosen"
        )
    return bool(chosen)


def displaced_by(overlay: Mapping[str, object]) -> tuple[str, ...]:
    """Returns the keys that a section of a config loses when `overlay` is merged into it."""
    if overlay.get("accuracy") is not None:
        return FIXED_STEP
    return ("accuracy",) if any(overlay.get(key) is not None for key in FIXED_STEP) else ()


def refuse_iteration(keys: Iterable[str]) -> None:
    """Raises ValueError if a run to an accuracy is given any of these keys of an iteration."""
    if key := next(iter(keys), None):
        raise ValueError(
            f"{key}: it stops the iteration of an implicit scheme, which a run to an accuracy "
            "does not use; give `accuracy` in its place, or n and tau with it"
        )


def unused_iteration_warnings(keys: Collection[str], schemes: Iterable[Scheme | None]) -> list[str]:
    """Returns a warning if these keys of an iteration are given, and no scheme obeys them.

    None stands for a run to an accuracy.
    """
    used = set(schemes)
    if not keys or not used or any(scheme and scheme.iterates for scheme in used):
        return []
    names = sorted(scheme.name if scheme else "a run to an accuracy" for scheme in used)
    return [
        f"{' and '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect with "
        f"{' or '.join(names)}: only an implicit built-in scheme, such as cn, has an iteration "
        "that is stopped this way"
    ]
