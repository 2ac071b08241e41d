"""The names of norms: in columns, in sentences, on axes and in datasets.

Each function takes a norm as a config gives it or as a dataset's `gamma` holds it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from gkdv.drawing import notation
from gkdv.inputs.values import error_norm
from gkdv.numerics.spectral.norms import L2, MAXIMUM, Norm

if TYPE_CHECKING:
    import xarray as xr


class Names(NamedTuple):
    key: str  # Ends the name of a column or a measure, as in error_L2.
    short: str  # Stands before "error" or "norm" in a table.
    words: str  # Stands before "error" or "norm" in a sentence.
    label: str  # The short name as mathematics, which both matplotlib and LaTeX read.


_NAMED = {
    L2: Names("L2", "L²", "L²", "$L^2$"),
    MAXIMUM: Names("max", "max", "maximum", r"$L^\infty$"),
    0: Names("H0", "RMS", "root-mean-square", "RMS"),
}
_DEFINITIONS = {
    L2: "the L² norm is the root of the integral of the square",
    MAXIMUM: "the maximum norm is taken between the grid points too",
    0: "RMS is the root mean square",
}


def names(gamma: Any) -> Names:
    if (norm := error_norm(gamma)) in _NAMED:
        return _NAMED[norm]
    index = f"{norm:g}"
    power = notation.raised(index) if index.lstrip("-").isdigit() else f"^{index}"
    return Names(f"H{index}", f"H{power}", f"H{power}", f"$H^{{{index}}}$")


def definitions(gammas: Iterable[Any]) -> str:
    """Returns the sentence of a caption that says how these norms are scaled."""
    norms = list(dict.fromkeys(map(error_norm, gammas)))
    parts = [_DEFINITIONS[norm] for norm in norms if norm in _DEFINITIONS]
    if indices := [names(norm).words for norm in norms if norm not in _DEFINITIONS]:
        listed = " and ".join(filter(None, [", ".join(indices[:-1]), indices[-1]]))
        parts.append(f"in {listed} the integral is divided by the length of the domain")
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def spelling(norm: Norm) -> float | str:
    """Returns a norm as a config spells it."""
    return "max" if norm == MAXIMUM else norm


def with_norms(data: xr.Dataset, norms: Sequence[Norm], variables: Iterable[str]) -> xr.Dataset:
    """Sets the coordinate `gamma`, and says in these variables which norm they are in.

    NetCDF cannot mix numbers and text, so beside L2 the other norms are text too.
    """
    held: list[Any] = list(norms)
    if L2 in norms:
        held = [each if isinstance(each, str) else f"{each:g}" for each in map(spelling, norms)]
    described = {"long_name": "norm: a Sobolev index, L2, or max (inf)"}
    described["comment"] = definitions(norms)
    place = ("gamma", held) if "gamma" in data.dims else ((), held[0])
    data = data.assign_coords(gamma=(*place, described))
    name_the_norm(data, norms, variables)
    return data


def name_the_norm(data: xr.Dataset, norms: Sequence[Norm], variables: Iterable[str]) -> None:
    """Says in the long name of these variables which norm they are in. Some may be absent."""
    which = "norm that gamma names" if len(norms) > 1 else f"{names(norms[0]).words} norm"
    for name in set(variables) & set(data.data_vars):
        data[name].attrs["long_name"] = f"{str(name).replace('_', ' ')}, in the {which}"
