"""The built-in schemes. Each module here defines one, as SCHEME, and is found by itself."""

import importlib
import pkgutil
from functools import cache

from gkdv.numerics.scheme import Builtin


@cache
def builtin_schemes() -> dict[str, Builtin]:
    modules = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    return {module.SCHEME.name: module.SCHEME for module in modules}
