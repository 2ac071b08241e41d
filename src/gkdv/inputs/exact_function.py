"""An exact solution that is given as a Python function of x and t."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gkdv.inputs.exact import ExactSolution
from gkdv.inputs.profile import FINE_POINTS
from gkdv.inputs.samples.imaginary import real_part
from gkdv.numerics.spectral.space import Real


@dataclass(frozen=True)
class ExactFunction(ExactSolution):
    """The function is called with a flat array of x and a single t, so it need not broadcast."""

    function: Callable[[Real, float], Any]
    # The imaginary part that was dropped at each call.
    noises: list[float] = field(default_factory=list, compare=False)

    def _at(self, x: Real, t: Any) -> Real:
        """Returns the values as a formula would. Several times go along the last axis of x."""
        if np.ndim(t) == 0:
            return self._call(x, t)
        return np.concatenate([self._call(x, each) for each in t], axis=-1)

    def _call(self, x: Real, t: float) -> Real:
        try:
            u = np.asarray(self.function(x.flatten(), float(t)))
        except TypeError as error:
            raise ValueError(f"it must take an array of x and a time t ({error})") from error
        if u.shape not in ((), (x.size,)) or u.dtype.kind not in "iufc":
            raise ValueError(
                f"it must return one real value per x, not {u.dtype} values of shape {u.shape}"
            )
        if u.dtype.kind == "c":
            if x.size >= FINE_POINTS:  # A few points in a tail do not show the solution's size.
                self.noises.append(real_part(u, "value").noise)
            u = u.real
        return np.broadcast_to(u, x.size).reshape(x.shape).astype(float)
