"""A problem as it is stated, with named parameters."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.definitions import read_operators, read_variables
from gkdv.inputs.expressions import symbols
from gkdv.inputs.expressions.advice import unknown_name
from gkdv.inputs.expressions.characters import backslash_hint
from gkdv.inputs.expressions.equation import DEFAULT_EQUATION, TypedEquation
from gkdv.inputs.expressions.formula import Formula, names_in, refuse_another_wavenumber
from gkdv.inputs.expressions.functions_of_xt import FunctionsOfXT
from gkdv.inputs.expressions.monomials import check_size
from gkdv.inputs.expressions.names import find_name, name_key
from gkdv.inputs.expressions.parser import height, parse_formula
from gkdv.inputs.expressions.printer import as_text
from gkdv.inputs.expressions.variables import USUAL
from gkdv.inputs.problem import Parameters, Problem, refuse_a_mean
from gkdv.inputs.profile import Profile, binder, names_a_file, read_profile, unbound
from gkdv.inputs.values import Number, Value, about, named
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import substituted
from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.differentiate import derivative
from gkdv.numerics.expressions.functions import has_wave
from gkdv.numerics.expressions.tree import Node

_ENDS = ("domain: left end", "domain: right end")


class Statement:
    """An equation, its operators, u0 and perhaps an exact solution, which share their parameters.

    `given` holds the names to which the user gives values, swept ones included. `names` holds
    the parameters that the texts need, each in one spelling, and `names_by_key` tells which
    text needs which. Those of the operators count as the equation's.

    The ends of the domain may be formulas in parameters, and `derived` holds the formulas of those
    parameters that follow from others, or from x and t. `free_names` are the rest. A `manufactured`
    solution takes the place of both u0 and `exact`.
    """

    def __init__(
        self,
        equation: object,
        u0: Any,
        domain: tuple[Number, Number],
        exact: str | None = None,
        *,
        operators: object = None,
        given: Collection[str] = (),
        derived: Mapping[str, str] | None = None,
        manufactured: object = None,
        variables: object = None,
        boundary: object = None,
        cutoff: object = None,
    ) -> None:
        self.cutoff = None if cutoff is None else named("cutoff", values.positive, cutoff)
        self.boundary = named("boundary", values.boundary, boundary)
        if not isinstance(equation, str | None):
            raise ValueError(f"equation: expected text such as {DEFAULT_EQUATION!r}")
        self.equation = DEFAULT_EQUATION if equation is None else equation
        self.manufactured = _manufactured(manufactured, u0, exact)
        self.u0, self.domain, self.exact = u0, domain, exact or self.manufactured
        self.derived = dict(derived or {})
        self.given = frozenset({*given, *self.derived})
        self.operators = named("operators", read_operators, {} if operators is None else operators)
        self.variables = named("variables", read_variables, variables or USUAL)
        for name in self.variables:
            if find_name(name, {*self.given, *self.operators}):
                raise ValueError(f"variables: {name} is a parameter or an operator too; rename one")
        self._functions = FunctionsOfXT(self.derived, self.given, self.variables)
        names = USUAL if self.equation == DEFAULT_EQUATION else self.variables
        with about("equation"):
            self._equation = TypedEquation(
                self.equation, self.given, self.operators, self._functions.letters, names
            )
        self._check_operators()
        # Each formula's text and variables, by the key that its messages start with.
        self._formulas: dict[str, tuple[str, list[str]]] = {}
        self._typed_names, self._texts = {"equation": self._equation.names}, [self.equation]
        for name, text in self.derived.items():
            self._add(f"parameters: {name}", text, ["x", "t"] * (name in self._functions.names))
        for name, text in self.operators.items():
            self._add(f"operators: {name}", text, ["xi"])
        start = self.manufactured or u0
        for key, formula, own in (
            ("manufactured", self.manufactured, ["x", "t"]),
            ("u0", start if isinstance(start, str) and not names_a_file(u0) else None, ["x"]),
            ("exact", self.exact or None, ["x", "t"]),
            *((key, end, []) for key, end in zip(_ENDS, domain, strict=True)),
        ):
            if isinstance(formula, str):
                self._add(key, formula, own)
        is_plain = not (self.operators or any("\\" in text for text in self._texts))
        typed = frozenset().union(*self._typed_names.values())
        self._spellings = _one_spelling(typed, self.given, may_stay_apart=is_plain)
        self.names = frozenset(self._spellings.values())
        self.free_names = frozenset(n for n in self.names if not find_name(n, self.derived))
        for name in self.derived:
            self._refuse_a_circle(name)
        self.names_by_key = {
            key: frozenset(self._spellings[name] for _, name in self._uses(key))
            for key in ("equation", "u0", "exact")
        }
        self._has_wave = "u0" in self._formulas and has_wave(self._tree("u0"))
        if self._has_wave:  # A solitary wave changes with the equation.
            self.names_by_key["u0"] |= self.names_by_key["equation"]
        self._built: dict[tuple[Any, ...], Any] = {}

    def _add(self, key: str, text: str, variables: list[str]) -> None:
        """Keeps a formula, in x and t and with the parameters that depend on them written out."""
        used: set[str] = set()
        self._texts.append(text)
        with about(key):
            if "x" in variables and (
                self._functions.names or self.manufactured or self.variables != USUAL
            ):
                used, tree = self._functions.used_by(text), self._functions.written_out(text)
                if variables == ["x"]:
                    if not self.manufactured and self._functions.names_t(text):
                        space, time = self.variables
                        raise ValueError(f"it is a formula in {space}, without {time}")
                    tree = substituted(tree, {Node("name", "t"): Node("number", "0")})
                text = as_text(tree)
            self._formulas[key] = text, variables
            self._typed_names[key] = names_in(text, variables, self.given) | used
            if key.startswith("parameters") and "u" in self._typed_names[key]:
                raise ValueError("it cannot depend on u; write that function into the equation")
            if variables == ["xi"]:
                refuse_another_wavenumber(self._tree(key))
            for name in self._typed_names[key] if "x" not in variables else ():
                if find_name(name, self._functions.names):
                    raise ValueError(f"{name} depends on a variable, and here it must be a number")

    def _tree(self, key: str) -> Node:
        text, variables = self._formulas[key]
        return parse_formula(text, {*variables, *self.given})

    def _lacks_its_variable(self, key: str) -> bool:
        """Whether a formula in x or xi names parameters, but no variable."""
        variables, tree = self._formulas[key][1], self._tree(key)
        varies = any(find_name(node.text, [*variables, random_field.NAME]) for node in tree.walk())
        return bool(variables and self._typed_names[key] and not varies)

    def _check_operators(self) -> None:
        for name in self.operators:
            if find_name(name, self.given):
                raise ValueError(f"operators: {name} is a parameter too; rename one of them")
            if name not in self._equation.operators:
                raise ValueError(
                    f"operators: {name}: the equation {self._equation.text():.200} does not use "
                    f"this operator; write it as in {name}(u_x), or leave it out"
                )

    def _uses(self, key: str) -> list[tuple[str, str]]:
        """Returns each name that a text needs, even through others, after its text's key."""
        keys = [key]
        if key == "equation":
            keys += ["manufactured", *(f"operators: {name}" for name in self.operators)]
        elif key == "u0":
            keys += _ENDS
        found = []
        for each in keys:  # The loop appends the keys of the derived parameters that it meets.
            for name in sorted(self._typed_names.get(each, ())):
                found.append((each, name))
                if (own := find_name(name, self.derived)) and f"parameters: {own}" not in keys:
                    keys.append(f"parameters: {own}")
        return found

    def _refuse_a_circle(self, name: str) -> None:
        if any(find_name(used, [name]) for _, used in self._uses(f"parameters: {name}")):
            raise ValueError(f"parameters: {name}: its formula depends on {name} itself")

    def varied(self, u0: Any, domain: tuple[Number, Number], swept: Collection[str]) -> "Statement":
        """Returns the statement with other initial data, and without the formulas of `swept`."""
        derived = {name: text for name, text in self.derived.items() if not find_name(name, swept)}
        return Statement(
            *(self.equation, u0, domain, None if self.manufactured else self.exact),
            operators=self.operators,
            given={*self.given, *swept},
            derived=derived,
            manufactured=self.manufactured,
            variables=self.variables,
            boundary=self.boundary,
            cutoff=self.cutoff,
        )

    def respelled(self, parameters: Mapping[str, Value]) -> dict[str, Value]:
        """Returns the parameters under the spellings that `names` has for them."""
        found: dict[str, Value] = {}
        for typed, value in parameters.items():
            name = find_name(typed, self.names) or typed
            if found.setdefault(name, value) != value:
                both = " and ".join(each for each in parameters if find_name(each, [name]))
                raise ValueError(f"{both} are one parameter, and have different values; keep one")
        return found

    @cached_property
    def text(self) -> str:
        """The equation as it was understood, with the names of its parameters."""
        return self._equation.text(self._spellings)

    @property
    def is_default(self) -> bool:
        return self.text == DEFAULT_EQUATION

    @property
    def exact_formula(self) -> str | None:
        """The exact solution in x and t, whose only parameters are numbers."""
        return self._formulas["exact"][0] if self.exact else None

    def is_in_equation(self, name: str) -> bool:
        """Whether the equation's own text has this parameter, and not only a symbol or u0."""
        return bool(find_name(name, self._equation.names))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about how the texts were read."""
        twins = sorted(name for name in self.names if find_name(name, self.names - {name}))
        apart = f"{', '.join(twins)} spell the same name, but each keeps its own value; rename one"
        constants = [
            f"the symbol of {name} has no xi, so it is a constant; call the wavenumber xi, or add "
            "0*xi if a constant is meant"
            for name in self.operators
            if self._lacks_its_variable(f"operators: {name}")
        ]
        return (*self._equation.warnings, *([apart] if twins else []), *constants)

    def refuse_unused(self, given: Iterable[str]) -> None:
        """Refuses a parameter that no text names."""
        given = set(given)
        if unused := sorted(name for name in given if not find_name(name, self.names)):
            lacking = sorted(name for name in self.names if not find_name(name, given))
            mend = f"; or is it meant for {' or '.join(lacking):.200}?" if lacking else ""
            hint = max(map(backslash_hint, self._texts))
            raise ValueError(
                f"{unused[0]}: nothing uses this parameter, since neither u0 nor the equation "
                f"{self.text:.200} names it; leave it out{mend}{hint}"
            )

    def at(self, parameters: Parameters) -> Problem:
        """Returns the problem at these parameters. It ignores those that it does not need."""
        model, u0 = self.model_at(parameters), self.u0_at(parameters)
        if model.needs_zero_mean and self.boundary != "open" and not u0.waves:
            refuse_a_mean(u0)
        if "t" in model.variables:
            model = replace(model, start=u0.time)
        needed = {
            name: value
            for key in self.names_by_key
            for name, value in self._needed(key, parameters).items()
        }
        return Problem(model, u0, dict(sorted(needed.items())), self.variables, self.boundary)

    def domain_at(self, parameters: Parameters) -> tuple[float, float]:
        ends = [
            self._number(key, parameters) if isinstance(end, str) else end
            for key, end in zip(_ENDS, self.domain, strict=True)
        ]
        return named("domain", values.domain, ends)

    def value_of(self, name: str, parameters: Parameters) -> float:
        """Returns the value of a parameter that is given or derived, even if no text needs it."""
        if found := find_name(name, parameters):
            return parameters[found]
        if find_name(name, self._functions.names):
            raise ValueError(f"{name} depends on a variable, and here it must be a number")
        return self._number(f"parameters: {find_name(name, self.derived)}", parameters)

    def _number(self, key: str, parameters: Parameters) -> float:
        """Returns the value of an end of the domain, or of a derived parameter."""
        needed = {name: self._value(key, name, parameters) for name in self._typed_names[key]}
        with about(key):
            return values.number(Formula(self._formulas[key][0], (), needed)())

    def model_at(self, parameters: Parameters) -> Model:
        needed = self._needed("equation", parameters)
        if self.is_default:
            k = named("k", values.power, needed["k"])
            model = Model.paper(k, named("eps", values.non_negative, needed["eps"]))
            if not self.manufactured:
                return model
        left, right = self.domain_at(parameters)
        if (key := ("equation", left, right, *needed.values())) not in self._built:
            own = {name: self._symbol(name, needed, right - left) for name in self.operators}
            trees = {
                name: self._in_x_and_t(f"parameters: {name}", needed)
                for name in self._functions.names
                if find_name(name, self._equation.names)
            }
            try:
                model = self._equation.model(needed | trees, own, right - left)
            except ValueError as error:
                raise ValueError(f"equation: {error}{backslash_hint(self.equation)}") from None
            solution = self._in_x_and_t("manufactured", needed) if self.manufactured else None
            period = 0.0 if self.boundary == "open" else right - left
            model = replace(model, manufactured=solution, left=left, period=period)
            if model.solution:
                with about("manufactured"):
                    derivative(model.solution, "t")  # This refuses one that jumps in time.
            self._built[key] = model
        return self._built[key]

    def _in_x_and_t(self, key: str, parameters: Parameters) -> Node:
        with about(key):
            tree = Formula(self._formulas[key][0], ("x", "t"), parameters).tree
            try:
                check_size(tree)
            except ValueError as error:
                raise ValueError(f"it {error}") from None
        return tree

    def _symbol(self, name: str, parameters: Parameters, length: float) -> Node:
        with about(f"operators: {name}"):
            tree = Formula(self.operators[name], ["xi"], parameters).tree
            if height(tree) > limits.SYMBOL_DEPTH:
                raise ValueError(
                    f"it nests more than the limit of {limits.SYMBOL_DEPTH} operations"
                )
            symbols.check_symbol(tree, length)
        return tree

    def u0_at(self, parameters: Parameters) -> Profile:
        needed = self._needed("u0", parameters)
        model = self.model_at(parameters) if self._has_wave else None
        if (key := ("u0", model, *needed.values())) not in self._built:
            domain = self.domain_at(parameters)
            bind = binder(model, domain, self.boundary == "open") if model else unbound
            with about("manufactured" if self.manufactured else "u0"):
                u0 = read_profile(self._formulas.get("u0", [self.u0])[0], domain, needed, bind)
            if self.cutoff:
                with about("cutoff"):
                    u0 = u0.filtered(self.cutoff, self.boundary == "open")
            if isinstance(self.u0, str) and "u0" in self._formulas:
                u0 = replace(u0, source=self.u0)
            # Every command shows the notes of u0, so the statement's doubts go with them.
            self._built[key] = replace(u0, notes=(*u0.notes, *self.warnings))
        return self._built[key]

    def _needed(self, key: str, parameters: Parameters) -> dict[str, float]:
        return {
            self._spellings[typed]: self._value(text_key, typed, parameters)
            for text_key, typed in self._uses(key)
            if not find_name(typed, self._functions.names)
        }

    def _value(self, key: str, typed: str, parameters: Parameters) -> float:
        """Returns the value of a name in the text with this key."""
        name = self._spellings[typed]
        if own := find_name(name, self.derived):
            # Without the cache, parameters that each use several others would take for ever.
            if (built := (f"parameters: {own}", *parameters.items())) not in self._built:
                self._built[built] = self._number(f"parameters: {own}", parameters)
            return self._built[built]
        if (found := find_name(name, parameters)) is not None:
            return parameters[found]
        if key == "equation" and self.is_default:
            raise ValueError(f"{name}: the equation {self.text} needs it; give it a value")
        raise ValueError(f"{key}: {self._unknown_name(key, typed, parameters)}")

    def _unknown_name(self, key: str, name: str, parameters: Parameters) -> str:
        if key == "equation":
            return self._equation.unknown_name(name, parameters)
        text, variables = self._formulas[key]
        if variables == ["xi"] and name in ("i", "I", "j"):
            return (
                f"a symbol must be real, and {name} makes it complex; for a factor i*xi, let the "
                "operator act on u_x"
            )
        variables = (
            [self.variables.name(each) for each in variables] if "x" in variables else variables
        )
        known = [*parameters, *self.derived, "pi", "e", *variables]
        parse = partial(parse_formula, given=known)
        may_vary = self._lacks_its_variable(key) or (variables == ["xi"] and name in ("k", "x"))
        variable = variables[0] if may_vary else ""
        return unknown_name(name, text, parse, known, can_be_given=True, variable=variable)


def _manufactured(given: object, u0: object, exact: str | None) -> str | None:
    """Checks that either u0 or a manufactured solution is given, and returns the latter's text."""
    if given is None:
        if u0 is None:
            raise ValueError("u0: it is missing; give the initial data, or `manufactured`")
        return None
    if isinstance(given, bool) or not isinstance(given, str | int | float) or given == "":
        raise ValueError(f"manufactured: expected a formula in x and t as text, not {given!r:.60}")
    if u0 is not None or exact:
        other = "exact" if exact else "u0"
        raise ValueError(f"{other}: `manufactured` gives this already; leave one of them out")
    return str(given)


def _one_spelling(
    typed: Collection[str], given: Collection[str], may_stay_apart: bool
) -> dict[str, str]:
    """Maps the names in the texts to one spelling for each parameter, which is the user's own.

    The studies know ε only as eps, so it is that unless it has one other spelling throughout.
    If `may_stay_apart`, two spellings that each have a value are two parameters.
    """
    in_texts: dict[str, set[str]] = {}
    for name in typed:
        in_texts.setdefault(name_key(name), set()).add(name)
    spellings: dict[str, str] = {}
    for key, names in in_texts.items():
        valued = {name for name in given if name_key(name) == key}
        both = names & valued
        one = "eps" if key == "eps" and names != valued else min(both or valued or names)
        apart = both if may_stay_apart and len(both) > 1 else ()
        spellings |= {name: name if name in apart else one for name in names}
    return spellings
