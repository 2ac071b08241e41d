"""A problem as it is stated, with named parameters, and as it is solved, with their values."""

import json
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.expressions.equation import DEFAULT_EQUATION, equation_names, read_equation
from gkdv.inputs.expressions.equation_text import dispersion_relation, model_text, understood
from gkdv.inputs.expressions.formula import names_in, suggestion
from gkdv.inputs.profile import Profile, parameters_in, read_profile
from gkdv.inputs.values import Value, about, named
from gkdv.numerics.equation.model import Model

Parameters = Mapping[str, float]


@dataclass(frozen=True)
class Problem:
    """Its model and u0 are its identity. The parameters are kept to be shown and reused."""

    model: Model
    u0: Profile
    parameters: Parameters = field(default_factory=dict, compare=False)

    @property
    def dispersion_relation(self) -> str:
        """The frequency omega of small waves exp(i (xi x - omega t)), for xi > 0."""
        return dispersion_relation(self.model)

    def canonical(self) -> dict[str, Any]:
        return {"u0": self.u0.identity, "domain": list(self.u0.domain), **self.model.canonical()}

    def attributes(self) -> dict[str, Any]:
        """What a file says of it. k and eps are there if they are parameters, or can be."""
        named_in_paper = {
            name: int(value) if name == "k" and value % 1 == 0 and abs(value) < 2**31 else value
            for name, value in self.parameters.items()
            if name in ("k", "eps")
        }
        return {
            "equation": model_text(self.model),
            "dispersion_relation": self.dispersion_relation,
            "parameters": json.dumps(dict(self.parameters)),
            "invariants": " ".join(self.model.invariants),
            **named_in_paper,
        }


def read_parameters(given: object) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise ValueError(f"expected names with values, such as {{A: 2}}, not {given!r:.60}")
    if len(given) > limits.PARAMETERS:
        raise ValueError(f"there are {len(given)}; the limit is {limits.PARAMETERS}")
    return {parameter_name(key): named(key, values.number, value) for key, value in given.items()}


def read_operators(given: object) -> dict[str, str]:
    """Checks the names of the user's operators and the text of their symbols."""
    if given != {}:
        raise ValueError("this version solves no equation with a Fourier multiplier")
    return {}


def parameter_name(typed: object) -> str:
    name = unicodedata.normalize("NFKC", typed) if isinstance(typed, str) else ""
    if not re.fullmatch(r"[^\W\d_]\w{0,39}", name):
        raise ValueError(
            f"{typed!r:.60} is no name; use a letter and up to 39 letters, digits or _"
        )
    if re.fullmatch(r"x|t|pi|e|u|u+_\d*[xt]+", name):
        raise ValueError(f"{name} has a meaning of its own; call the parameter something else")
    return name


class Statement:
    """An equation, u0 and perhaps an exact solution, which share their parameters."""

    def __init__(
        self,
        equation: object,
        u0: Any,
        domain: tuple[float, float],
        exact: str | None = None,
        *,
        operators: object = None,
        given: Collection[str] = (),
    ) -> None:
        """`given` holds the names to which the user gives values, swept ones included."""
        self.operators = named("operators", read_operators, {} if operators is None else operators)
        self.given = frozenset(given)
        if not isinstance(equation, str | None):
            raise ValueError(f"equation: expected text such as {DEFAULT_EQUATION!r}")
        self.equation = DEFAULT_EQUATION if equation is None else equation
        self.u0, self.domain, self.exact = u0, domain, exact
        self.names_by_key = {
            "equation": named("equation", equation_names, self.equation),
            "u0": named("u0", parameters_in, u0),
            "exact": named("exact", lambda text: names_in(text, ("x", "t")), exact or "0"),
        }
        self.names = frozenset().union(*self.names_by_key.values())
        self._built: dict[tuple[Any, ...], Any] = {}

    def with_u0(self, u0: Any, domain: tuple[float, float]) -> "Statement":
        """Returns the same statement with other initial data."""
        return Statement(
            self.equation, u0, domain, self.exact, operators=self.operators, given=self.given
        )

    def respelled(self, parameters: Mapping[str, Value]) -> dict[str, Value]:
        """Returns the parameters under the names that `names` has for them."""
        return dict(parameters)

    @cached_property
    def text(self) -> str:
        """The equation as it was understood, with the names of its parameters."""
        return understood(self.equation)

    @property
    def is_default(self) -> bool:
        return self.text == DEFAULT_EQUATION

    def refuse_unused(self, given: Mapping[str, object] | set[str]) -> None:
        for name in sorted(set(given) - self.names):
            lacking = sorted(self.names - set(given))
            mend = f"; or is it meant for {' or '.join(lacking)}?" if lacking else ""
            raise ValueError(
                f"{name}: nothing uses this parameter, since neither u0 nor the equation "
                f"{self.text:.200} names it; leave it out{mend}"
            )

    def at(self, parameters: Parameters) -> Problem:
        """Takes what it needs of the parameters, and ignores the rest."""
        model, u0 = self.model_at(parameters), self.u0_at(parameters)
        self._needed("exact", parameters)
        return Problem(model, u0, {name: parameters[name] for name in sorted(self.names)})

    def model_at(self, parameters: Parameters) -> Model:
        needed = self._needed("equation", parameters)
        if self.is_default:
            k = named("k", values.power, needed["k"])
            return Model.paper(k, named("eps", values.non_negative, needed["eps"]))
        if (key := ("equation", *needed.values())) not in self._built:
            with about("equation"):
                self._built[key] = read_equation(self.equation, needed)
        return self._built[key]

    def u0_at(self, parameters: Parameters) -> Profile:
        needed = self._needed("u0", parameters)
        if (key := ("u0", *needed.values())) not in self._built:
            with about("u0"):
                self._built[key] = read_profile(self.u0, self.domain, needed)
        return self._built[key]

    def _needed(self, key: str, parameters: Parameters) -> dict[str, float]:
        names = sorted(self.names_by_key[key])
        for name in sorted(set(names) - set(parameters)):
            if key == "equation" and self.is_default:
                raise ValueError(f"{name}: the equation {self.text} needs it; give it a value")
            known = [*parameters, "pi", "e", *(["u", "u_x", "u_t"] if key == "equation" else "x")]
            raise ValueError(
                f"{key}: unknown name {name!r:.60}; give it a value among the parameters, or "
                f"{suggestion(name, known)}"
            )
        return {name: parameters[name] for name in names}
