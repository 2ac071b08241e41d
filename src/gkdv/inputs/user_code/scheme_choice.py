"""Finds the scheme that a user names: a built-in one, `file.py:Class(options)`, or a class."""

import inspect
import re
import sys
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from gkdv.inputs import values
from gkdv.inputs.expressions.formula import suggestion
from gkdv.inputs.fingerprint import PACKAGE, digest
from gkdv.inputs.user_code import code_files, scheme_options
from gkdv.inputs.user_code.loading import UserCode
from gkdv.inputs.user_code.scheme_options import Options
from gkdv.numerics.equation.model import INVARIANTS, Model
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.stepping import diagnostics
from gkdv.numerics.stepping.stepper import USERS_CODE, is_fused, time_parameter

# A user's class may share the name of any other built-in, unless one study holds both.
_RESERVED_NAMES = ("cn", "lawson-rk2", "etdrk4", "etdrk5")


@dataclass(frozen=True)
class Scheme:
    name: str  # With any options, as in Sav(C=1).
    source: str  # What finds it again: its name, or file.py:, the class's name there and options.
    implementation: type = field(compare=False)
    file: Path | None
    order: float | None
    space_order: float | None  # None for a spectral scheme.
    conserves: tuple[str, ...]  # Invariants, and names of its own diagnostics.
    code: UserCode | None = field(default=None, compare=False)  # That of a user's file.
    options: Options = ()

    def declared(self, attribute: str, default: Any) -> Any:
        """Returns what a built-in says of itself. In a user's class the name may mean anything."""
        return getattr(self.implementation, attribute, default) if self.is_builtin else default

    @property
    def is_builtin(self) -> bool:
        return self.source == self.name

    @property
    def is_fused(self) -> bool:
        return is_fused(self.implementation)

    @property
    def takes_time(self) -> bool:
        return time_parameter(self.implementation) is not None

    @property
    def file_name(self) -> str:
        """The name in characters that are safe in a path and in a shell."""
        return self.name.partition("(")[0] + scheme_options.in_file_name(self.options)

    @property
    def label(self) -> str:
        return self.declared("label", self.name)

    @property
    def iterates(self) -> bool:
        """Whether the fixed-point settings affect it."""
        return self.declared("iterates", False)

    def refusal(self, model: Model) -> str | None:
        """Returns why it cannot solve this equation, if so."""
        lacking = [name for name in self.declared("requires", ()) if name not in model.invariants]
        if not lacking and model.is_general and self.declared("needs_polynomial", False):
            return (
                f"{self.name} needs a polynomial flux and constant coefficients, for which alone "
                "the modes keep the Hamiltonian exactly; choose another scheme"
            )
        if not lacking:
            return None
        return (
            f"{self.name} keeps the {' and the '.join(lacking)} constant, which this equation "
            "does not; choose another scheme"
        )

    @property
    def users_files(self) -> list[Path]:
        """A user's file and the others of theirs that it loads. A built-in has none."""
        return self.code.files if self.code else []

    @property
    def users_code(self) -> str:
        """The fingerprint of `users_files`, and of which class in them is meant."""
        return digest([self.code and self.code.digest, self.source.rpartition(":")[2]])

    @cached_property
    def imported_files(self) -> set[Path]:
        """The files of gkdv that define the class or its bases, or that `users_files` import."""
        sources = (file for file in self.users_files if file.suffix == ".py")
        found = {other for file in sources for other in code_files.imported_files(file)}
        ours = (cls for cls in self.implementation.__mro__ if cls.__module__.startswith("gkdv."))
        found |= {Path(inspect.getfile(cls)) for cls in ours}
        return {file for file in found if file.is_relative_to(PACKAGE)}


def read_scheme(choice: object) -> Scheme:
    if isinstance(choice, type):
        names = getattr(sys.modules.get(choice.__module__), "__dict__", {})
        path = Path(names.get("__file__") or "").absolute()
        code = UserCode(path) if path.suffix == ".py" and path.is_file() else None
        bound = next((key for key, value in names.items() if value is choice), choice.__name__)
        return _from_class(choice, bound, names, code)
    if not isinstance(choice, str):
        raise ValueError(f"expected a name, file.py:Class or a class, not {choice!r:.60}")
    if choice in builtin_schemes():
        return _builtin(choice)
    file, rest = split_choice(choice)
    if file is None:
        if (name := choice.partition("(")[0].strip()) in builtin_schemes():
            raise ValueError(f"{name} takes no options; write {name} alone")
        raise ValueError(
            f"unknown scheme {choice!r}; {suggestion(choice, builtin_schemes())} "
            "(your own is written file.py:Class)"
        )
    class_name, bracket, options = rest.partition("(")
    return _from_file(Path(file), class_name.strip(), bracket + options.rstrip())


def split_choice(choice: str) -> tuple[str | None, str]:
    """Returns the file, if one is named, and the class with any options."""
    match = re.fullmatch(r"(.+\.py)(?::(\w+(?:\s*\([^:]*)?))?", choice)
    return (match[1], match[2] or "") if match else (None, "")


@cache
def _builtin(name: str) -> Scheme:
    cls = builtin_schemes()[name]
    return Scheme(name, name, cls, Path(inspect.getfile(cls)), *_promises(cls))


def _from_file(path: Path, class_name: str, options: str) -> Scheme:
    code, names = UserCode.load(path)
    classes = {k: v for k, v in names.items() if isinstance(v, type) and hasattr(v, "step")}
    if class_name not in classes:
        mend = suggestion(class_name, classes) if classes else "define one"
        raise ValueError(
            f"{path} has no class {class_name!r} with a step method (write file.py:Class); {mend}"
        )
    if not (cls := classes[class_name]).__module__.startswith("gkdv."):
        setattr(cls, USERS_CODE, code)
    return _from_class(cls, class_name, names, code, options)


def _from_class(
    cls: Any, bound: str, names: dict[str, Any], code: UserCode | None, typed_options: str = ""
) -> Scheme:
    """`bound` is the class's name among `names`, which are those of the user's file."""
    own = cls.__name__
    if names.get(own) is cls:
        bound = own  # An alias names the same runs.
    alike = {id(v) for v in names.values() if isinstance(v, type) and v.__name__ == own}
    options = _checked_options(cls, bound, typed_options)
    name = getattr(cls, "name", bound if len(alike) > 1 else own)
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]{0,39}", name):
        raise ValueError(
            f"the name {name!r} goes into file names; set {bound}.name to a letter "
            "followed by at most 39 letters, digits, - or _"
        )
    if name.lower() in _RESERVED_NAMES:
        raise ValueError(f"{name!r} is a built-in scheme; set {bound}.name to another name")
    file, brackets = code.file if code else None, scheme_options.spelled(options)
    source = f"{file or ''}:{bound}{brackets}"
    return Scheme(name + brackets, source, cls, file, *_promises(cls), code, options)


def _checked_options(cls: Any, bound: str, typed: str) -> Options:
    """Returns the options, once the class is known to take them and to have a proper step."""
    try:
        constructor, time = inspect.signature(cls), time_parameter(cls)
        constructor.bind_partial("equation", "tau")
        inspect.signature(cls.step).bind("self", "u_hat", **({time: "t"} if time else {}))
    except (TypeError, AttributeError, ValueError):
        raise ValueError(
            f"{bound} needs __init__(self, equation, tau), and step(self, u_hat) or "
            "step(self, u_hat, t)"
        ) from None
    with values.about(f"the options of {bound}"):
        options = scheme_options.read_options(typed, cls)
        try:
            constructor.bind("equation", "tau", **dict(options))
        except TypeError as error:
            raise ValueError(
                f"{error}; all that __init__ needs beyond equation and tau is given as in "
                f"file.py:{bound}(name=1)"
            ) from None
    return options


def _promises(cls: type) -> tuple[float | None, float | None, tuple[str, ...]]:
    """Returns the orders in time and in space, and what the class declares that it conserves."""
    conserves = getattr(cls, "conserves", ())
    conserves = (conserves,) if isinstance(conserves, str) else tuple(conserves)
    for name in conserves:
        if name in INVARIANTS:
            continue
        if not diagnostics.has_diagnostics(cls):
            raise ValueError(
                f"{cls.__name__}.conserves may hold only {', '.join(INVARIANTS)}, and the names "
                "that a method diagnostics(self, u_hat) returns"
            )
        values.named(f"{cls.__name__}.conserves", diagnostics.check_name, name)
    return _order(cls, "order"), _order(cls, "space_order"), tuple(dict.fromkeys(conserves))


def _order(cls: type, attribute: str) -> float | None:
    if (order := getattr(cls, attribute, None)) is None:
        return None
    return values.named(f"{cls.__name__}.{attribute}", values.positive, order)
