"""The built-in schemes. Each module here defines one class, as a user's file does, and is found
by itself. Beyond a user's `name`, `order` and `conserves`, the class may set:

    label            its name in figures
    evaluations      its typical count per step, for estimates of cost
    iterates         True if it obeys `equation.fixed_point`
    implicit_weight  then an eigenvalue of its tableau, which sets its contraction rate
    requires         invariants without which it refuses an equation
    needs_polynomial True if it refuses all but a polynomial flux and constant linear terms
    records          attributes of the instance that the run's file keeps
"""

import importlib
import pkgutil
from functools import cache
from typing import Any


@cache
def builtin_schemes() -> dict[str, Any]:
    modules = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    return {
        getattr(value, "name", value.__name__): value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, type)
        and hasattr(value, "step")
        and value.__module__ == module.__name__
    }
