"""Searches a finished pass for free waves that its steps did not resolve.

Every pass may have missed the same, so their distance does not show it. Those of u0 are known
beforehand, and this also finds the ones that an instability or a resonance has made since.
"""

from operator import attrgetter

import numpy as np

from gkdv.numerics.adaptive.errors import blind_spots
from gkdv.numerics.adaptive.passes.replay import Replay
from gkdv.numerics.adaptive.waves.free_waves import FreeWaves
from gkdv.numerics.adaptive.waves.outlook import Outlook
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.spectral.space import Real

# A free wave lasts, so one state from each of this many stretches of time finds it.
STRETCHES = 3
# Steps that are longer by less than this factor leave much the same waves unresolved.
LONGER_ABOVE = 1.1

_tau = attrgetter("tau")


class WaveAudit:
    """The unresolved waves and the resonant harmonics of one replay."""

    def __init__(self, run: Replay, outlook: Outlook) -> None:
        self._run, self._stepper, self._strong = run, outlook.stepper, outlook.strong_waves
        # Each entry has the time from which it applies, the waves, and which were not resolved.
        self._found: list[tuple[float, FreeWaves, np.ndarray]] = []
        self._harmonics: list[blind_spots.Harmonics] = []
        if run.states:
            self._harmonics = blind_spots.resonant_harmonics(run, self._stepper)
            self._search(outlook.initial_waves)

    def _search(self, initial: FreeWaves) -> None:
        run, kept = self._run, self._run.kept_windows
        is_unresolved = _is_unresolved(initial, max(run.windows, key=_tau), run)
        self._add(0.0, initial, is_unresolved & ~self._strong.has_from_start(initial))
        stretches = np.array_split(np.arange(len(kept)), min(STRETCHES, len(kept)))
        # The longest steps resolve the least, and the latest state holds the most waves.
        chosen = [max(each[::-1], key=lambda at: kept[at].tau * kept[at].end) for each in stretches]
        is_general = self._stepper.problem.model.is_general
        if is_general and chosen[-1] < len(kept) - 1:  # Forcing can make waves at any time.
            chosen.append(len(kept) - 1)
        for since, index in zip([0.0, *(kept[at].end for at in chosen)], chosen, strict=False):
            # A timetable can make the steps of any one window short.
            windows = [each for each in run.windows if each.end > since] if is_general else []
            self._search_state(index, since, max([kept[index], *windows], key=_tau))
        # The first steps can be the longest, since u0 has yet to shed the waves that shorten them.
        early = max((each for each in run.windows if each.end <= kept[0].end), key=_tau)
        if early.tau > LONGER_ABOVE * kept[chosen[0]].tau:
            self._search_state(0, 0.0, early)

    def _search_state(self, index: int, since: float, longest: Window) -> None:
        """Notes the waves of this kept state that the steps of that window did not resolve."""
        run = self._run
        window, state = (
            run.kept_windows[index],
            self._stepper.diagnose(run.states[index], run.kept_windows[index].end),
        )
        waves = FreeWaves(state, window.end, window.speed, run.t)
        self._add(since, waves, _is_unresolved(waves, longest, run))

    def _add(self, since: float, waves: FreeWaves, is_unresolved: np.ndarray) -> None:
        if is_unresolved.any():
            self._found.append((since, waves, is_unresolved))

    def losses(self, t: float, size: int) -> Real:
        """Returns the most that unresolved waves can cost at time t, in each of that many modes."""
        squares = np.zeros(size)
        for since, waves, is_unresolved in self._found:
            if since < t:
                modes = np.minimum(waves.modes, size - 1)
                own = np.bincount(modes, (waves.losses(t) * is_unresolved) ** 2, size)
                # One wave is found in several states, and must count once.
                np.maximum(squares, own, out=squares)
        squares[-1] += max((each.loss(t) for each in self._harmonics), default=0.0) ** 2 / 2
        return np.sqrt(squares)

    def mark_strong(self) -> None:
        """Makes later passes resolve the waves that cost too much in this one."""
        for since, waves, _ in self._found:
            if waves.t:
                self._strong.add(waves, since)
        for each in self._harmonics:
            self._strong.hold(each.last_strong(self._strong.goal))


def _is_unresolved(waves: FreeWaves, window: Window, run: Replay) -> np.ndarray:
    return np.abs(waves.rates.imag + window.speed * waves.xi) * window.tau > run.max_turn
