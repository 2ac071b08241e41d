"""Parameter studies of u_t + eps^2 u_xxx + (u^k)_x / k = 0 at small dispersion.

The names below are the public interface. Every submodule is internal.
"""

from gkdv.api.error import error
from gkdv.api.outcomes import AccuracyWarning, RunFailed
from gkdv.api.solve import solve
from gkdv.api.theory import breaking_time, contraction_rate
from gkdv.numerics.scheme import Diverged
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
