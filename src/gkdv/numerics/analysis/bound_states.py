"""Finds the bound states of a well q(x) on the whole line: psi'' + q psi = kappa^2 psi.

The method is that of spectral elements. They are short where q is deep or rough, and grow with the
distance from it, so that a few of them hold a state that is far wider than the well.

q is known by its values on narrow panels, and each element is a run of panels. Only the moments of
q over an element enter, so a jump or noise in q is not aliased.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from gkdv.numerics.spectral.space import Real

DEGREE, LOWER_DEGREE = 16, 12  # The result has the first, and the second tells its error.
NODES = 16  # The Gauss points of a panel.
PANEL_COUNTS = (2**10, 2**13, 2**16)  # The domain gets the first of these that resolves q.
RESOLVED = 1e-12  # The share of the integral of |q| that resolving panels may leave in doubt.
# The line ends this many domains away. A state that reaches so far has a kappa^2 below round-off.
REACH = 2**24
MAX_PHASE = 8  # A state turns by at most this over an element, which degree 12 has to 1e-10.
MAX_ROUGH_SPLITS = 200  # So many more elements take a second. Past them, the uncertainty grows.
MAX_STATES = 2000  # The work grows as the square of the number of states, here to half a minute.
# Elements are split until their error is this share of what q itself is in doubt by.
SHARE_OF_DOUBT = 0.01
_EPSILON = np.finfo(float).eps

Function = Callable[[Real], Real]


class BoundStates(NamedTuple):
    levels: Real  # The values of kappa^2 that exceed their uncertainty, the largest first.
    uncertainty: Real
    unresolved: float  # Any further state has a kappa^2 below this.


class _Panels(NamedTuple):
    edges: Real
    x: Real  # This and the following have a row for each panel.
    weights: Real
    q: Real
    doubt: Real  # How far off q may be.


class _Element(NamedTuple):
    width: float
    series: Real  # The Legendre series of q, and that of its doubt.


def bound_states(q: Function, domain: tuple[float, float], doubt: float = 0.0) -> BoundStates:
    """`q` vanishes far from the domain, and within it may be off by `doubt` everywhere."""
    panels = _panels(q, domain, doubt)
    elements = _elements(panels, SHARE_OF_DOUBT * doubt)
    noise = _round_off(min(each.width for each in elements)) + 100 * _EPSILON * abs(panels.q).max()
    # Each level rises with q, so the deepest well that q could be shows how far off they may be.
    found = [_levels(elements, *case) for case in ((DEGREE, 0), (LOWER_DEGREE, 0), (DEGREE, 1))]
    size = max(each.size for each in found)
    levels, rougher, deeper = (np.pad(each, (0, size + 1 - each.size)) for each in found)
    uncertainty = 2 * np.abs(levels - rougher) + np.abs(deeper - levels) + noise
    known = int((levels > uncertainty).argmin())
    return BoundStates(levels[:known], uncertainty[:known], (levels + uncertainty)[known:].max())


def _panels(q: Function, domain: tuple[float, float], doubt: float) -> _Panels:
    """Covers the domain with equal panels, and the rest of the line with ones that grow."""
    (left, right), (nodes, weights) = domain, legendre.leggauss(NODES)
    to_top_terms = np.linalg.inv(legendre.legvander(nodes, NODES - 1))[-2:].T
    for count in PANEL_COUNTS:
        growth = np.geomspace(1, 2 * REACH, count + 1)[1:] - 1
        beyond = (right - left) / 2 * growth
        edges = np.r_[left - beyond[::-1], np.linspace(left, right, count + 1), right + beyond]
        halves = np.diff(edges)[:, None] / 2
        x = edges[:-1, None] + halves * (nodes + 1)
        values = q(x.ravel()).reshape(x.shape)
        # The two highest terms of a panel's polynomial stand for what its points miss.
        missed = np.abs(values @ to_top_terms).sum(axis=1, keepdims=True)
        is_short = (2 * halves * np.sqrt(np.abs(values))).max() <= MAX_PHASE
        size = np.sum(halves * weights * np.abs(values))
        if is_short and 2 * np.sum(halves * missed) <= RESOLVED * size:
            break
    if (states := np.sum(halves * weights * np.sqrt(np.abs(values))) / np.pi) > MAX_STATES:
        raise ValueError(
            f"it is as large as a pulse of {states:,.0f} solitons, past the limit of {MAX_STATES:,}"
        )
    if not is_short:
        raise ValueError("it is too narrow to be resolved; give a domain that fits it more closely")
    return _Panels(edges, x, halves * weights, values, missed + doubt * ((left < x) & (x < right)))


def _elements(panels: _Panels, allowed: float) -> list[_Element]:
    """Halves runs of panels until each can be an element. `allowed` is an error in kappa^2."""
    edges, depths = panels.edges, np.abs(panels.q).max(axis=1)
    steepest = math.sqrt(depths.max())
    done, runs, rough_splits = {}, deque([(0, depths.size)]), 0
    while runs:
        first, end = runs.popleft()
        width = edges[end] - edges[first]
        # The well nearby counts too, since its states decay into this element.
        near = np.searchsorted(edges, [edges[first] - width / 2, edges[end] + width / 2])
        is_short = width**2 * depths[max(near[0] - 1, 0) : near[1]].max() <= MAX_PHASE**2
        if is_short or end - first == 1:
            element, roughness = _element(panels, first, end)
            # What the series lacks changes kappa^2 to second order, by about this much.
            error = (width / DEGREE) ** 2 * roughness * min(1, width * steepest)
            is_fine = error <= max(allowed, _round_off(width / 2) / DEGREE**2)
            if is_fine or rough_splits == MAX_ROUGH_SPLITS or end - first == 1:
                done[first] = element
                continue
            rough_splits += 1
        runs += [(first, (first + end) // 2), ((first + end) // 2, end)]
    return [done[first] for first in sorted(done)]


def _element(panels: _Panels, first: int, end: int) -> tuple[_Element, float]:
    """Returns the element of these panels, and the mean square of what its series of q lacks."""
    left, width = panels.edges[first], panels.edges[end] - panels.edges[first]
    x, weights, q, doubt = (each[first:end].ravel() for each in panels[1:])
    basis = legendre.legvander(2 * (x - left) / width - 1, DEGREE)
    series = (np.array([q, doubt]) * weights / width) @ basis * (2 * np.arange(DEGREE + 1) + 1)
    lacking = q - basis[:, : LOWER_DEGREE + 1] @ series[0, : LOWER_DEGREE + 1]
    return _Element(width, series), weights @ lacking**2 / width


def _round_off(width: float) -> float:
    """Returns the round-off in the eigenvalues of a matrix whose shortest element is this wide."""
    return _EPSILON * DEGREE**4 / width**2


@cache
def _reference_element(degree: int) -> tuple[Real, Real, Real]:
    """Returns the Gauss-Lobatto weights on [-1, 1], the stiffness matrix and the moments.

    The moments are the integrals of each Legendre polynomial times each basis function.
    """
    top = legendre.Legendre.basis(degree)
    nodes = np.r_[-1, top.deriv().roots(), 1]
    nodes[1:-1] -= top.deriv()(nodes[1:-1]) / top.deriv(2)(nodes[1:-1])  # For their last digits.
    weights = 2 / (degree * (degree + 1) * top(nodes) ** 2)
    series = np.linalg.inv(legendre.legvander(nodes, degree))
    slopes = legendre.legvander(nodes, degree - 1) @ legendre.legder(series)
    moments = series * (2 / (2 * np.arange(degree + 1) + 1))[:, None]
    return weights, slopes.T @ (weights[:, None] * slopes), moments


def _levels(elements: list[_Element], degree: int, doubts: int) -> Real:
    """Returns the positive values of kappa^2, largest first, for q plus so many times its doubt."""
    from scipy.linalg import eigvals_banded

    weights, stiffness, moments = _reference_element(degree)
    size = len(elements) * degree + 1
    mass, band = np.zeros(size), np.zeros((degree + 1, size))
    rows, columns = np.tril_indices(degree + 1)
    for i, (width, (series, doubt)) in enumerate(elements):
        own = np.s_[i * degree : (i + 1) * degree + 1]
        mass[own] += width / 2 * weights
        band[0, own] += width / 2 * (series + doubts * doubt)[: degree + 1] @ moments
        band[rows - columns, i * degree + columns] -= 2 / width * stiffness[rows, columns]
    scale = np.pad(mass**-0.5, (0, degree))
    band *= scale[:size] * np.lib.stride_tricks.sliding_window_view(scale, size)
    levels = eigvals_banded(band, lower=True)[::-1]
    return levels[levels > 0]
