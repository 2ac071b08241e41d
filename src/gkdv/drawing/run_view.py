"""What a picture shows of a run: which times, which range of x, and the curves there."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from gkdv.drawing import notation, oscillations
from gkdv.inputs import limits, values
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.values import about
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.files.store import Record

Range = tuple[float, float]

POINTS = 2000  # A curve has at least this many points across a panel, which is finer than print.
POINTS_PER_CELL = 4  # This many to a cell of the run's grid give its shortest wave eight points.
MAX_DRAWN_POINTS = 2**16  # A curve needs no more points than this across a panel.
MAX_FFT = 2**22  # A view that would need a longer transform is evaluated at its own points.
MAX_PERIODS = 100  # `xlim` may reach this many periods beyond the domain.
TIME_DIGITS = 1e-9  # A typed time may differ from a saved one by this share of it.
MAX_SIZE_RATIO = 100  # A state this many times the first has blown up, and sets no scale.
NOTICEABLE = 0.05  # Smooth tails below this share of u's range yield their room to oscillations.
SURVEYED = 20  # The default range of x is found from at most this many saved times.


def spread(count: int, most: int) -> np.ndarray:
    """Returns at most so many indices, evenly spaced from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def evenly_spaced(times: np.ndarray, most: int) -> np.ndarray:
    """Returns the indices of at most so many times, equally far apart if the saved ones allow it.

    They reach the last time if that costs no more than half of them.
    """
    if times.size < 3:
        return np.arange(times.size)
    places = (times - times[0]) / np.median(np.diff(times))
    rows = np.flatnonzero(np.abs(places - places.round()) < 1e-6 * (1 + places) ** 0.5)
    steps = rows.size - 1
    if steps < times.size // 2 or not np.array_equal(places[rows].round(), np.arange(rows.size)):
        return spread(times.size, most)
    least = math.ceil(steps / (most - 1))
    return rows[:: min(range(least, 2 * least + 1), key=lambda stride: steps % stride)]


class RunView:
    """The times, the range of x and the scale to draw. The run may be sliced or changed."""

    def __init__(
        self, run: Record, times: Any = None, xlim: Any = None, scale: Any = None, symbol: str = "u"
    ) -> None:
        if not run["t"].size:
            raise ValueError(f"it holds no solution: {run.attrs.get('reason', 'it is empty')}")
        self.run, self.symbol = run, symbol  # The symbol labels the values, in TeX.
        with about("times"):
            self._rows = None if times is None else self._rows_at(times)
        with about("xlim"):
            self.xlim = None if xlim is None else values.domain(xlim)
            if self.xlim and self.holds("u", "x"):
                self._check_range(*self.xlim)
        with about("scale"):
            self.scale = None if scale is None else values.positive(scale)

    def holds(self, name: str, *dims: str) -> bool:
        """Tells whether the variable is there over t and `dims`, which a slice may have dropped."""
        found = self.run.variables.get(name)
        return (
            found is not None
            and found.dims == ("t", *dims)
            and all(dim in self.run.variables and self.run[dim].size > 1 for dim in dims)
        )

    @property
    def is_open(self) -> bool:
        return self.run.attrs.get("boundary") == "open"

    def rows(self, most: int = limits.SAVE_TIMES, *, even: bool = False) -> np.ndarray:
        """Returns the rows of the chosen times, or else at most so many of all."""
        if self._rows is None and even:
            return evenly_spaced(self.run["t"], most)
        return spread(self.run["t"].size, most) if self._rows is None else self._rows

    def curves(
        self, rows: np.ndarray, shown: Range, most: int = MAX_DRAWN_POINTS
    ) -> tuple[Real, Real]:
        """Returns x from one end of the range to the other, and u there for each row."""
        if self._states is None:
            x = self.run["x"]
            inside = np.abs(x - np.clip(x, *shown)) <= np.diff(x).max()
            return x[inside], self.run["u"][rows][:, inside]
        region, states = Region.of(self.run.attrs), self._states[rows]
        (left, right), share = region.period, (shown[1] - shown[0]) / region.length
        cells = share * 2 * (states.shape[1] - 1)
        wanted = min(max(POINTS, math.ceil(POINTS_PER_CELL * cells)), most)
        if region.is_open or wanted / share > MAX_FFT:
            x = np.linspace(*shown, wanted)
            return x, region.values(states, x)
        count = 2 ** math.ceil(math.log2(max(wanted / share, 2)))
        first, last = (np.array(shown) - left) / (right - left) * count
        at = np.arange(math.floor(first), math.ceil(last) + 1)
        u = np.array([space.evaluate(state, count)[at % count] for state in states])
        return left + (right - left) * at / count, u

    def named(self, label: str) -> str:
        """Returns a label with the run's own names for x and t."""
        return notation.in_variables(label, Variables.stored_in(self.run.attrs))

    def u_limits(self, rows: np.ndarray, u: Real) -> Range:
        """Returns the range of these curves with a margin, without the states of a blow-up."""
        sane = u[self._is_sane[rows]] if self._is_sane[rows].any() else u
        finite = sane[np.isfinite(sane)]
        low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
        pad = 0.05 * (high - low if high - low > 1e-12 * abs(high) else abs(high) or 1)
        return low - pad, high + pad

    def frame(self, *, is_alone: bool = True) -> Range:
        """Returns the range of x to show. It is closer if no other panel will show the zoom."""
        # On the whole line the user has chosen what to see.
        if self.xlim or self._states is None or not self._is_whole or self.is_open:
            return self.xlim or self._extent
        x, u = self.curves(self._surveyed, self._extent)
        wide = oscillations.varying_part(x, u, self._extent)
        if not is_alone or not (found := self.zoom(self._surveyed, wide)):
            return wide
        close = oscillations.varying_part(x, u, self._extent, NOTICEABLE)
        return min(close[0], found[1][0]), max(close[1], found[1][1])

    def zoom(self, rows: np.ndarray, shown: Range) -> tuple[int, Range] | None:
        """Returns the latest row whose oscillations need a closer look, and where they are."""
        for row in rows[self._is_sane[rows]][::-1]:
            x, u = self.curves(np.array([row]), shown)
            if np.isfinite(u).all() and (found := oscillations.zoom(x, u, shown)):
                return row, found
        return None

    def _rows_at(self, times: Any) -> np.ndarray:
        saved, rows = self.run["t"], []
        for t in map(values.number, values.entries(times, limits.SAVE_TIMES)):
            rows.append(row := np.abs(saved - t).argmin())
            if abs(saved[row] - t) > TIME_DIGITS * abs(t):
                raise ValueError(
                    f"t = {t:.10g} was not saved; the nearest is {saved[row]:.10g}. Choose saved "
                    "times, or solve again with save_times"
                )
        return np.unique(rows)

    def _check_range(self, low: float, high: float) -> None:
        left, right = self._extent
        if self.is_open and {"domain", "period"} <= set(self.run.attrs):
            Region.of(self.run.attrs).refuse_outside([low, high])
        if self._states is None and (high <= left or low >= right):
            raise ValueError(f"the data hold only x from {left:g} to {right:g}")
        if max(left - low, high - right) > MAX_PERIODS * (right - left):
            raise ValueError(f"it is past the limit of {MAX_PERIODS} periods from the domain")

    @property
    def _surveyed(self) -> np.ndarray:
        rows = self.rows()
        rows = rows[self._is_sane[rows]] if self._is_sane[rows].any() else rows
        return rows[spread(rows.size, SURVEYED)]

    @property
    def _domain(self) -> Range:
        left, right = map(float, self.run.attrs["domain"])
        return left, right

    @cached_property
    def _is_whole(self) -> bool:
        """Whether x is an even grid over the whole period."""
        x = self.run["x"]
        return "domain" in self.run.attrs and np.allclose(
            x, space.grid(x.size, self._domain), rtol=0, atol=1e-9 * np.ptp(x)
        )

    @property
    def _extent(self) -> Range:
        return self._domain if self._is_whole else (self.run["x"][0], self.run["x"][-1])

    @cached_property
    def _is_sane(self) -> np.ndarray:
        sizes = np.abs(np.nan_to_num(self.run["u"])).max(axis=1)
        if "accuracy" in self.run.attrs and self.run.attrs.get("status") == "completed":
            return np.full(sizes.size, True)  # Its growth, however large, is the equation's own.
        # A forced solution may start from rest, and so may one on the line, which waves enter.
        is_forced = not str(self.run.attrs.get("equation", "= 0")).endswith("= 0")
        first = sizes[0]
        if is_forced or self.is_open or "manufactured" in self.run.attrs:
            first = sizes.max() if self.run.attrs.get("status") == "completed" else np.median(sizes)
        # A slice may start out empty and meet a wave from outside, which is no blow-up.
        return (sizes <= MAX_SIZE_RATIO * first) | (not self._is_whole)

    @cached_property
    def _states(self) -> Complex | None:
        """The coefficients of u, or None if it has to be drawn from its samples."""
        run, u = self.run, self.run["u"]
        needed = {"domain", "period"} if self.is_open else {"domain"}
        if not needed <= set(run.attrs) or not np.isfinite(u).all():
            return None
        if self.holds("u_hat_real", "mode") and self.holds("u_hat_imag", "mode"):
            states, region = run.states, Region.of(run.attrs)
            n, (left, right) = region.cells(states), region.domain
            cells = np.round((run["x"] - left) / (right - left) * n).astype(int) % n
            # Whoever has changed u expects to see the change.
            gaps = [
                np.abs(region.sample(s, n)[cells] - row).max()
                for s, row in zip(states, u, strict=True)
            ]
            if (gaps <= 1e-10 * np.abs(states).sum(axis=1)).all():
                return states
        is_periodic = self._is_whole and not self.is_open
        return np.array([space.interpolate(row) for row in u]) if is_periodic else None
