"""Config files and flags are turned into one checked config."""

from gkdv.pipeline.config.model import (
    Config,
    empty_file_notes,
    from_layers,
    load,
    read_layer,
    schema_text,
    users_keys,
    validate,
)

__all__ = [
    "Config",
    "empty_file_notes",
    "from_layers",
    "load",
    "read_layer",
    "schema_text",
    "users_keys",
    "validate",
]
