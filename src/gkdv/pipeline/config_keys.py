"""Whose a key of the config is: the shipped config's, or chosen by the user."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from gkdv.inputs import values
from gkdv.installation import BASE_CONFIG, PROJECT
from gkdv.pipeline.config_files import leaves, read_file

# The shipped values that are not also the model's defaults.
_PAPERS_PROBLEM = {"problem.k": 5, "problem.u0": "1.1*sin(x + pi)"}
_PAPERS_SECTIONS = {"problem", "snapshots", "temporal", "spatial", "step_size", "conservation"}
_QUICK = PROJECT / "config" / "quick.yaml"


def chosen_keys(layer: Mapping[str, Any], file_name: str, model: type[BaseModel]) -> set[str]:
    """All of an overlay's keys; of a copy of a shipped config, those whose values were edited."""
    shipped: dict[str, Any] = {}
    if file_name == _QUICK.name and _QUICK.is_file():
        shipped = {k: v for k, v in leaves(read_file(_QUICK)).items() if k.endswith(".eps")}
    elif file_name == BASE_CONFIG.name or layer.keys() >= _PAPERS_SECTIONS:
        # The shipped file cannot tell, since in a checkout it is the one that users edit.
        shipped = _defaults(model) | _PAPERS_PROBLEM
    return {
        key
        for key, value in leaves(layer).items()
        if key not in shipped or _meaning(value) != _meaning(shipped[key])
    }


def _defaults(model: type[BaseModel], prefix: str = "") -> dict[str, Any]:
    found = {}
    for key, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            found |= _defaults(field.annotation, f"{prefix}{key}.")
        else:
            found[prefix + key] = field.default
    return found


def _meaning(value: Any) -> set[str]:
    """The same for a number that is respelt, or a list that is reordered."""
    if isinstance(value, list):
        return {text for entry in value for text in _meaning(entry)}
    with suppress(ValueError):
        return {repr(values.number(value))}
    return {str(value)}
