"""One member of the family of equations, as its coefficients.

    u_t + m2 u_xxt + F(u)_x + sum_j a_j d^j u / dx^j = 0,    F(u) = sum_(p >= 2) f_p u^p.

The equation is divided by the coefficient of u_t, and a linear part of F counts as a_1, so each
equation has one form.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gkdv.numerics.equation.rational import as_typed, rounded
from gkdv.numerics.spectral.space import Complex, Real

INVARIANTS = ("mass", "energy", "hamiltonian")


@dataclass(frozen=True)
class Model:
    flux: tuple[float, ...]  # f_2, f_3, ...
    linear: tuple[float, ...]  # a_0, a_1, ...
    m2: float = 0.0

    def __post_init__(self) -> None:
        for name in ("flux", "linear"):
            object.__setattr__(self, name, _trimmed(getattr(self, name)))
        object.__setattr__(self, "m2", float(self.m2) + 0.0)

    @staticmethod
    @lru_cache(maxsize=4096)
    def paper(k: int, eps: float) -> "Model":
        """u_t + eps^2 u_xxx + (u^k)_x / k = 0."""
        return Model((*[0.0] * (k - 2), 1 / k), (0.0, 0.0, 0.0, rounded(as_typed(eps) ** 2)))

    @cached_property
    def paper_form(self) -> tuple[int, float] | None:
        """k and eps, if it is the paper's equation."""
        k = self.degree
        is_paper = k > 1 and self.eps >= 0 and self == Model.paper(k, self.eps)
        return (k, self.eps) if is_paper else None

    @cached_property
    def eps(self) -> float:
        """NaN unless the linear terms are eps^2 u_xxx alone."""
        if self.m2 or any(self.linear[:3]) or len(self.linear) > 4 or self.a(3) < 0:
            return math.nan
        root = math.sqrt(self.a(3))
        typed = (rounded(as_typed(root)), float(f"{root:.14g}"))
        return next((eps for eps in typed if rounded(as_typed(eps) ** 2) == self.a(3)), root)

    @property
    def degree(self) -> int:
        """The highest power of u."""
        return len(self.flux) + 1

    @property
    def invariants(self) -> tuple[str, ...]:
        """Those that its solutions keep."""
        if not any(self.linear[::2]):
            return INVARIANTS
        return () if self.a(0) else ("mass",)

    @property
    def is_hopf(self) -> bool:
        """Whether it is u_t + F(u)_x + a_1 u_x = 0, which characteristics solve."""
        return not (self.m2 or self.a(0) or len(self.linear) > 2)

    def speed(self, u: Real, derivative: int = 0) -> Real:
        """F'(u), the speed of the characteristics apart from a_1, or a derivative of it."""
        total = 0.0 * u
        for p in range(self.degree, derivative, -1):
            coefficient = self.flux[p - 2] if p > 1 else 0.0
            total = total * u + coefficient * math.perm(p, 1 + derivative)
        return total

    def a(self, j: int) -> float:
        return self.linear[j] if j < len(self.linear) else 0.0

    def mass_symbol(self, xi: Real) -> Real:
        """The symbol of M = 1 + m2 d^2/dx^2."""
        return 1 - self.m2 * xi**2

    def rates(self, xi: Real) -> Complex:
        """How each mode grows and turns by the linear terms."""
        total = np.zeros(np.shape(xi), complex)
        for j, a in enumerate(self.linear):
            if a:
                total -= 1j ** (j % 4) * a * xi**j
        total /= self.mass_symbol(xi)
        return total

    def canonical(self) -> dict[str, Any]:
        if self.paper_form:
            return dict(zip(("k", "eps"), self.paper_form, strict=True))
        return {"model": {"flux": list(self.flux), "linear": list(self.linear), "m2": self.m2}}

    @staticmethod
    def from_canonical(canonical: dict[str, Any]) -> "Model":
        if "model" in canonical:
            return Model(**canonical["model"])
        return Model.paper(int(canonical["k"]), float(canonical["eps"]))


def _trimmed(coefficients: Iterable[float]) -> tuple[float, ...]:
    kept = [float(each) + 0.0 for each in coefficients]
    while kept and not kept[-1]:
        kept.pop()
    return tuple(kept)
