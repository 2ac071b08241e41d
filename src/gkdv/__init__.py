"""Solve and study equations of the KdV family on a periodic interval.

An equation is typed as papers write it: KdV, Gardner, Kawahara, BBM, Benjamin-Ono, Whitham or
one of your own.

    run = gkdv.solve(equation="u_t + 6*u*u_x + u_xxx = 0", u0="6*sech(x)^2",
                     domain=(-20, 20), t_end=0.3, accuracy=1e-8)

`solve` returns an xarray dataset. `evaluate` gives its values and derivatives anywhere, `error`
compares it with a reference, `crests` finds its crests, and `plot` draws it. `solitons` predicts
what comes out of a pulse. `study` runs sweeps and convergence studies.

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
    "crests",
    "error",
    "evaluate",
    "plot",
    "solitons",
    "solve",
    "study",
]

if TYPE_CHECKING:
    from gkdv.api.crests import crests
    from gkdv.api.error import error
    from gkdv.api.evaluate import evaluate
    from gkdv.api.outcomes import AccuracyWarning, RunFailed
    from gkdv.api.plot import plot
    from gkdv.api.solitons import solitons
    from gkdv.api.solve import solve
    from gkdv.api.study import study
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
        "crests": "api.crests",
        "error": "api.error",
        "evaluate": "api.evaluate",
        "plot": "api.plot",
        "solitons": "api.solitons",
        "solve": "api.solve",
        "study": "api.study",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'gkdv' has no attribute {name!r}")
        return getattr(_import_module(f"gkdv.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
