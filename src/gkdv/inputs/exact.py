"""An exact solution, given as a formula in x and t, and errors against it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gkdv.inputs.expressions.formula import NO_PARAMETERS, Formula
from gkdv.inputs.profile import FINE_POINTS, MAX_POINTS, Bind, Profile, unbound
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.solitary.wave import Wave, waves_in
from gkdv.numerics.spectral import norms, resolution, space
from gkdv.numerics.spectral.panels import Panels
from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex, Real

# The round-off in a formula, relative to its largest value and with room for its conditioning.
_FORMULA_NOISE = 1e-14
_EARLIER_TIMES = 4096  # This many times are searched for a wave that crosses the domain's ends.


class Errors(NamedTuple):
    """The errors of some states against an exact solution."""

    values: Real
    # How far the formula may be from a smooth periodic function, in the same norm.
    uncertainty: Real

    @property
    def doubtful(self) -> np.ndarray:
        return self.uncertainty > self.values / 5


@dataclass(frozen=True)
class ExactSolution:
    """A formula in x and t that is claimed to solve a problem."""

    text: str  # It is canonical, and free of parameters.
    domain: tuple[float, float]
    tree: Node = field(default=Node("number", "0"), kw_only=True)  # With its waves bound.

    @property
    def length(self) -> float:
        return self.domain[1] - self.domain[0]

    @property
    def waves(self) -> tuple[Wave, ...]:
        return waves_in(self.tree)

    def _at(self, x: Real, t: ArrayLike) -> Real:
        return evaluate(self.tree, {"x": x, "t": t}, domain=self.domain)

    def values(self, x: Real, t: float) -> Real:
        u = np.broadcast_to(self._at(x, t), x.shape)
        if (bad := np.flatnonzero(~np.isfinite(u))).size:
            raise ValueError(
                f"the formula is {u[bad[0]]} at x = {x[bad[0]]:g}, t = {t:g}; it must be finite"
            )
        return u

    def state(self, t: float, n: int = 2) -> Complex:
        """Returns the coefficients up to mode n/2, and the higher ones that are more than noise."""
        return self.expansion(t, n)[0]

    def expansion(self, t: float, n: int) -> tuple[Complex, Complex]:
        """Returns the state, and how much of each coefficient is in doubt."""
        return self._expand(t, n, self._end_jumps(np.array([t]))[:, 0])

    def errors(
        self, states: Complex, times: ArrayLike, gamma: norms.Norm, region: Region | None = None
    ) -> Errors:
        """Returns the errors of states[..., time, mode], counting the modes they lack."""
        times = np.asarray(times, float)
        found, uncertainty = np.empty(states.shape[:-1]), np.zeros(states.shape[:-1])
        if region and region.is_open:
            panels = Panels(region.domain, region.cells(states))
            for i, t in enumerate(times):
                gaps = region.values(states[..., i, :], x := panels.x) - self.values(x, t)
                found[..., i] = panels.norm(gaps, gamma)
            return Errors(found, uncertainty)
        for i, (t, end_jump) in enumerate(zip(times, self._end_jumps(times).T, strict=True)):
            exact, doubt = self._expand(t, 2 * (states.shape[-1] - 1), end_jump)
            found[..., i] = norms.norm(
                space.difference(states[..., i, :], exact), self.length, gamma
            )
            uncertainty[..., i] = norms.bound(doubt, self.length, gamma)
        return Errors(found, uncertainty)

    def doubt(self, t: float) -> str:
        """Tells why an error at t is doubtful, and what to do."""
        left, right = self.domain
        jump, corner = self._end_jumps(np.array([t]))[:, 0]
        if not jump + corner:
            return (
                f"the exact solution is not smooth at t = {t:g}, so its higher modes could change "
                "the error by a fifth or more; use a lower norm or a longer domain"
            )
        return (
            f"the exact solution is not periodic on [{left:g}, {right:g}]: by t = {t:g} its two "
            f"ends have differed by {jump:.1e} in value and {corner:.1e} in slope, which could "
            "change the error by a fifth or more. Lengthen the domain, or solve with "
            'boundary="open"; or, if a wave leaves at one end, let it return at the other: for '
            "x - c*t write "
            f"mod(x - c*t + {self.length / 2:.15g}, {self.length:.15g}) - {self.length / 2:.15g}"
        )

    def start_warnings(self, u0: Profile, is_open: bool = False) -> list[str]:
        """Warns if it solves another problem than the one that starts from u0."""
        if is_open:  # Neither need be periodic, so they are compared at the same points.
            x = space.grid(FINE_POINTS if u0.given is None else u0.given.size, self.domain)
            start, own = map(space.interpolate, (u0.sample(x.size), self.values(x, 0.0)))
        else:
            start = u0.resolved_state()
            own = self.state(0.0, 2 * start.size)
        gap = space.norm(space.difference(start, own), self.length, 0)
        if gap <= resolution.TOLERANCE * space.norm(start, self.length, 0):
            return []
        return [f"at t = 0 the exact solution differs from u0 by {gap:.1e} in H^0; mend either"]

    def _end_jumps(self, times: Real) -> Real:
        """Returns the largest jumps in value and in slope between the ends, up to each time.

        Earlier times count, since a soliton that has left looks periodic again.
        """
        moments = np.union1d(times, np.linspace(0, times.max(initial=0), _EARLIER_TIMES))
        step = self.length / 1024
        x = np.add.outer(self.domain, [-step, 0, step])[..., None]
        u = np.broadcast_to(self._at(x, moments), (2, 3, moments.size))
        size = np.abs(self.values(space.grid(FINE_POINTS, self.domain), moments[0])).max()
        with np.errstate(invalid="ignore"):
            gaps = u[1] - u[0]
            jumps = np.abs([gaps[1], gaps[2] - gaps[0]])
            jumps = np.where(np.isfinite(jumps) & (jumps > 10 * _FORMULA_NOISE * size), jumps, 0)
        jumps[1] /= 2 * step
        return np.maximum.accumulate(jumps, axis=1)[:, np.searchsorted(moments, times)]

    def _expand(self, t: float, n: int, end_jump: Real) -> tuple[Complex, Complex]:
        """Returns the coefficients, and the part of each that jumps or aliasing may explain."""
        count = max(FINE_POINTS, 4 * n)
        while True:
            u = self.values(space.grid(count, self.domain), t)
            state, size = space.interpolate(u), np.abs(u).max()
            sizes, top = np.abs(state), np.s_[count // 4 :]
            phases = 2 * np.pi * np.maximum(np.arange(state.size), 1)
            from_jumps = end_jump[0] / phases + end_jump[1] * self.length / phases**2
            unexplained = np.maximum(sizes - 4 * from_jumps, 0)
            resolved = unexplained[top].max() <= _FORMULA_NOISE * size
            if resolved or count >= MAX_POINTS:
                break
            count *= 2
        # A high norm would magnify round-off and the jump's slow decay into a false error.
        noise = max(1e-16 * size, 3 * unexplained[top].max() * resolved)
        kept = (unexplained > noise) | (np.arange(state.size) <= n // 2)
        end = np.flatnonzero(kept)[-1] + 1
        # Modes that only just reach the noise or the last sample are a sign of more beyond.
        slow = np.arange(state.size) >= max(end // 2, n // 2 + 1, FINE_POINTS // 4)
        doubt = from_jumps + sizes * (slow & kept)
        return np.where(kept, state, 0)[:end], doubt[:end].astype(complex)


def read_exact(
    text: str,
    domain: tuple[float, float],
    parameters: Mapping[str, float] = NO_PARAMETERS,
    bind: Bind = unbound,
) -> ExactSolution:
    canonical = Formula(text, ("x", "t"), parameters).canonical
    # The canonical text is read anew, so that it too is within the limits.
    return ExactSolution(canonical, domain, tree=bind(Formula(canonical, ("x", "t")).tree))
