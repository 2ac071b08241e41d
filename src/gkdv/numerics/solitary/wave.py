"""The function solitary_wave(speed, x) of formulas. A wave is found when it is first evaluated."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gkdv.numerics.equation.terms import number, product, variables_in
from gkdv.numerics.expressions.differentiate import derivative
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.functions import SOLITARY_WAVE, Computed, is_wave
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.solitary import search
from gkdv.numerics.solitary.equation import WaveEquation
from gkdv.numerics.spectral import resolution

NOISE = 2e-15  # Values below this share of the height are round-off, and are returned as 0.
NEAR_ROUND_OFF = 1e-9  # A wave whose estimated error is above this share of its height warns.
END_POINTS = 64  # So many, in the last 64th of the period, show the size of oscillating tails.


class NoWaveError(ValueError):
    """The wave that a formula asks for does not exist, or was not found."""


@dataclass(frozen=True)
class Wave:
    equation: WaveEquation
    speed: float
    period: float  # It is infinite on the whole line.

    @cached_property
    def refusal(self) -> str:
        """Why there is no such wave, as far as that is known without a search, or else nothing."""
        with np.errstate(all="ignore"):
            reason = self.equation.refusal(self.speed)
        return reason and f"{SOLITARY_WAVE}: {reason}"

    def find(self) -> search.Found:
        """Raises NoWaveError if there is none."""
        if isinstance(found := _outcome(self), str):
            raise NoWaveError(found)
        return found

    def __call__(self, x: Any, order: int = 0) -> Any:
        """Returns its derivative of this order."""
        layers, x = self.find().layers, np.asarray(x, float)
        if self.period < math.inf:
            x = x - self.period * np.rint(x / self.period)
        distances = np.minimum(np.abs(x), self.period / 2).ravel()
        values = np.sum([layer.at(distances, order) for layer in layers], axis=0).reshape(x.shape)
        if not order:  # Or a root of the wave would have no value in its tails.
            values[np.abs(values) < NOISE * 2 * abs(layers[0].modes.sum())] = 0
        return values * np.sign(x) ** (order % 2) + np.where(np.isnan(x), x, 0)

    def warnings(self) -> list[str]:
        start, found = f"{SOLITARY_WAVE}: the wave of speed {self.speed:.12g}", []
        if (error := self.find().error) > NEAR_ROUND_OFF:
            found.append(f"{start} could be resolved only to {error:.0e} of its height")
        if self.period < math.inf:
            ends = self.period * (0.5 - np.arange(END_POINTS) / END_POINTS**2)
            if (share := np.abs(self(ends)).max() / abs(self(0.0))) > resolution.TOLERANCE:
                found.append(
                    f"{start} keeps {share:.1e} of its height at the ends, so the period "
                    f"{self.period:.6g} is too short for its tails. It travels unchanged, but "
                    "differs from the wave of the whole line; lengthen the domain, or solve with "
                    'boundary="open"'
                )
        return found

    def sketch(self, x: Node) -> Node:
        """Returns a formula of about the wave's height and width, which takes no search."""
        height, width = 1.0, min(1.0, self.period)
        if not self.refusal:
            with np.errstate(all="ignore"):
                height = next(iter(self.equation.heights(self.speed)), height)
                width = 2 / self.equation.scales(self.speed).top
        if self.period < math.inf:
            x = _scaled(self.period / math.pi, "sin", _scaled(math.pi / self.period, "", x))
        pulse = Node("call", "sech", (_scaled(1 / width, "", x),))
        return _scaled(height, "", Node("power", "", (pulse, number(2))))


def first_refusal(waves: Iterable[Wave]) -> str:
    return next(filter(None, (wave.refusal for wave in waves)), "")


def _scaled(factor: float, function: str, argument: Node) -> Node:
    value = Node("call", function, (argument,)) if function else argument
    return product([("*", number(factor)), ("*", value)])


@lru_cache(maxsize=16)
def _outcome(wave: Wave) -> search.Found | str:
    """Returns the wave or why there is none, since a failed search is worth remembering too."""
    try:
        return wave.refusal or search.find(wave.equation, wave.speed, wave.period)
    except search.NotFoundError as cause:
        return f"{SOLITARY_WAVE}: {wave.equation.failure(wave.speed, str(cause))}"


def bound(tree: Node, equation: WaveEquation, period: float) -> Node:
    """Returns a formula that can be evaluated, with a wave of this equation for each call."""

    def bind(node: Node, parts: list[Node]) -> Node:
        if not is_wave(node):
            return node._replace(parts=tuple(parts))
        wave = Wave(equation, float(evaluate(parts[0], {})), period * _stretch(node.parts[1]))
        # Trees are compared and cached by their text, so each wave needs a name of its own.
        name = f"{SOLITARY_WAVE}[{hashlib.sha256(repr(wave).encode()).hexdigest()[:16]}]"
        return Node("call", Computed.of(name, wave), (parts[1],))

    return tree.fold(bind)


def _stretch(argument: Node) -> float:
    """Returns abs(a) for a*x + b, so that a stretched wave too has one crest on the domain."""
    try:
        slope = derivative(argument, "x")
    except ValueError:
        return 1.0
    stretch = 0.0 if variables_in(slope) else abs(float(evaluate(slope, {})))
    return stretch if 0 < stretch < math.inf else 1.0


def _wave_of(node: Node) -> Wave | None:
    values = node.text.values if isinstance(node.text, Computed) else None
    return values if isinstance(values, Wave) else None


def waves_in(tree: Node) -> tuple[Wave, ...]:
    """Returns the waves of a bound formula, each once."""
    return tuple(dict.fromkeys(filter(None, map(_wave_of, tree.walk()))))


def sketched(tree: Node) -> Node:
    """Returns a bound formula with a sketch for each wave, from which costs can be guessed."""

    def sketch(node: Node, parts: list[Node]) -> Node:
        wave = _wave_of(node)
        return wave.sketch(parts[0]) if wave else node._replace(parts=tuple(parts))

    return tree.fold(sketch)
