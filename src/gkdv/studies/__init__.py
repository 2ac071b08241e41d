"""The studies. A module in `paper` or `extended` defines one, as STUDY, and is found by itself."""

import importlib
import pkgutil
from functools import cache

from gkdv.studies import extended, paper
from gkdv.studies.framework.study import Study


@cache
def all_studies() -> dict[str, type[Study]]:
    names = [f"{__name__}.sweep.study"]
    for folder in (paper, extended):
        modules = pkgutil.iter_modules(folder.__path__, f"{folder.__name__}.")
        names += [module.name for module in modules]
    found = [importlib.import_module(name).STUDY for name in names]
    return {study.name: study for study in sorted(found, key=lambda study: study.position)}
