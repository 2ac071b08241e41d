"""Parameter studies of u_t + eps^2 u_xxx + (u^k)_x / k = 0 at small dispersion.

The names below are the public interface. Every submodule is internal.
"""

from gkdv.api import AccuracyWarning, RunFailed, breaking_time, contraction_rate, error, solve
from gkdv.numerics.user_stepper import Diverged
from gkdv.version import __version__

__all__ = [
    "AccuracyWarning",
    "Diverged",
    "RunFailed",
    "__version__",
    "breaking_time",
    "contraction_rate",
    "error",
    "solve",
]
