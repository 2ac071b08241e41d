"""The studies. Each module here defines one, as STUDY, and is found by itself."""

import importlib
import pkgutil
from functools import cache

from gkdv.studies.planning.study import Study


@cache
def all_studies() -> dict[str, type[Study]]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg]
    found = [importlib.import_module(f"{__name__}.{name}").STUDY for name in names]
    return {study.name: study for study in sorted(found, key=lambda study: study.position)}
