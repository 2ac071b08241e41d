"""Parameter studies of u_t + eps^2 u_xxx + (u^k)_x / k = 0 at small dispersion.

The names below are the public interface. Every submodule is internal.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from gkdv.api.error import error
    from gkdv.api.outcomes import AccuracyWarning, RunFailed
    from gkdv.api.solve import solve
    from gkdv.api.theory import breaking_time, contraction_rate
    from gkdv.numerics.stepping.status import Diverged
else:
    # Loaded at first use, since every job imports this package and few need them.
    _HOMES = {
        "AccuracyWarning": "api.outcomes",
        "Diverged": "numerics.stepping.status",
        "RunFailed": "api.outcomes",
        "breaking_time": "api.theory",
        "contraction_rate": "api.theory",
        "error": "api.error",
        "solve": "api.solve",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'gkdv' has no attribute {name!r}")
        return getattr(_import_module(f"gkdv.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
