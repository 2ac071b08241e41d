"""ETDRK4 with relaxation, which keeps mass, energy and Hamiltonian.

After a step from u to v, take u + gamma (v - u), rescale its zero-mean part to the first energy,
and move time by gamma tau. gamma is the root near 1 that also gives the first Hamiltonian. Where
there is none, as for a single soliton, gamma is 1 and the step is counted in `energy_only_steps`.
"""

import math
from collections.abc import Callable

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.schemes.etdrk4 import Etdrk4
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.relaxation_line import RelaxationLine
from gkdv.numerics.stepping.status import Diverged

REACH = 0.1  # A root gamma further than this from 1 is not used, since it would spoil the order.
SECANT_STEPS = 8  # The secant method gives up after this many, which a simple root never needs.
HAMILTONIAN_NOISE = 4e-15  # The Hamiltonian's round-off is this share of the size of its parts.
# Rescaling would hide an unstable step, so one that changes the energy by this share fails.
MAX_ENERGY_CHANGE = 0.02


class Etdrk4Relaxed:
    name = "etdrk4-relaxed"
    label = "Relaxed ETDRK4"
    order = 4
    conserves = requires = INVARIANTS
    needs_polynomial = True
    evaluations = 5
    records = ("energy_only_steps",)

    def __init__(self, equation: Equation, tau: float) -> None:
        self.equation, self.tau = equation, tau
        self.plain = Etdrk4(equation, tau)
        self.lead = 0.0  # How many steps the state is ahead of the clock.
        self.energy_only_steps = 0
        self.energy = self.hamiltonian = self.noise = math.nan  # Set by the first step.

    @property
    def clock_lead(self) -> float:
        return self.lead * self.tau

    def step(self, u_hat: Complex) -> Complex:
        """Takes no step, or two, when that keeps the state within about tau/2 of the clock."""
        if math.isnan(self.energy):
            start = RelaxationLine(self.equation, u_hat, u_hat)
            self.energy, self.hamiltonian = start.energy(1), sum(start.hamiltonian_parts(1, 1))
            self.noise = HAMILTONIAN_NOISE * start.hamiltonian_size()
        self.lead -= 1
        while self.lead < -0.5:
            u_hat, gamma = self._relaxed_step(u_hat)
            self.lead += gamma
        return u_hat

    def _relaxed_step(self, u_hat: Complex) -> tuple[Complex, float]:
        chord = RelaxationLine(self.equation, u_hat, self.plain.step(u_hat))
        allowed = MAX_ENERGY_CHANGE * self.energy + 1e-20 * chord.mean**2
        if not abs(chord.energy(1) - self.energy) <= allowed:
            raise Diverged

        def scale(gamma: float) -> float:
            energy = chord.energy(gamma)
            return math.sqrt(self.energy / energy) if energy > 0 else 1.0

        def excess(gamma: float) -> float:
            """Returns the Hamiltonian's error over gamma, which is nearly linear in gamma."""
            quadratic, potential = chord.hamiltonian_parts(gamma, scale(gamma))
            miss = quadratic + potential - self.hamiltonian
            return (
                0.0
                if abs(miss) <= self.noise + HAMILTONIAN_NOISE * abs(quadratic)
                else miss / gamma
            )

        if (gamma := _root_near_one(excess)) is None:
            gamma = 1.0
            self.energy_only_steps += 1
        return chord.state(gamma, scale(gamma)), gamma


def _root_near_one(function: Callable[[float], float]) -> float | None:
    """Applies the secant method to a function that is exactly 0 once it is small enough."""
    best, at_best, trial = 1.0, function(1.0), 1.001
    if not at_best:
        return best
    for _ in range(SECANT_STEPS):
        if not (at_trial := function(trial)):
            return trial
        if at_trial == at_best:
            break
        following = best - at_best * (trial - best) / (at_trial - at_best)
        if abs(at_trial) < abs(at_best):
            best, at_best = trial, at_trial
        if not abs((trial := following) - 1) <= REACH:
            break
    return None
