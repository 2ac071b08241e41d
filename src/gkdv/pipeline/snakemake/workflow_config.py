"""This module gathers the config from all of Snakemake's sources, and fills `config` with it."""

import argparse
import copy
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gkdv.installation import BASE_CONFIG, PROJECT
from gkdv.pipeline import config
from gkdv.pipeline.config import files as config_files
from gkdv.pipeline.config.layers import Layer, leaves
from gkdv.pipeline.snakemake.adapter import SnakemakeAdapter, as_snakemake_reads


class WorkflowConfig:
    """The layers are config/config.yaml, `configfile:` lines, --configfile, --config and Python."""

    def __init__(self, adapter: SnakemakeAdapter) -> None:
        self._adapter = adapter
        config_files.check_size(adapter.config)
        flags = _command_line()
        _honour_repeated_flags(adapter, flags)
        self.deletes_all_output = flags.deletes and not adapter.only_looks
        files, overrides = adapter.config_flags
        is_main = adapter.config is adapter.main_config
        early = adapter.configfile_lines if is_main else []
        # A `configfile:` line may stand below the line that includes our rules.
        written = config_files.named_in_snakefile(adapter.main_snakefile) if is_main else []
        lines = [*early, *(file for file in written if file not in early)]
        if not is_main and adapter.was_handed_config:
            files, overrides = [], {}
        base = _base_file(adapter)
        layers = [*map(_layer, (base, *lines, *files)), Layer(overrides)]
        read = as_snakemake_reads([*early, *files], overrides)
        layers.append(Layer(_changes(adapter.config, read)))
        # A module's share of a config has lost track of its file.
        folders = [file.parent for file in (*adapter.configfile_lines, *adapter.config_flags[0])]
        self.checked = config.from_layers(layers, [adapter.project, *folders])
        self.notes = config.empty_file_notes(layers)
        self.users_keys = config.users_keys(layers)

        self._read = as_snakemake_reads([*lines, *files], overrides)
        self._filled = json.loads(json.dumps(self.checked.model_dump()))
        if not adapter.is_module and base not in lines:  # Snakemake has not read this file.
            own = config_files.read_users_keys(base, config.users_keys(layers[:1]))
            adapter.config.update(as_snakemake_reads([], own, adapter.config))
        self._fill()

    def finish(self) -> None:
        """Refuses what came too late to count. It is called once all rules are read."""
        if self._adapter.is_module:
            return
        ours = {key: value for key, value in self._adapter.config.items() if key in self._filled}
        late = _changes(_changes(ours, self._filled), self._read)
        if key := next(iter(leaves(late)), None):
            raise ValueError(
                f"{key} is set after gkdv's rules have been made; in the Snakefile, move the line "
                "that sets it above the `include:`"
            )
        self._fill()  # A later `configfile:` line has put its own spelling back.

    def _fill(self) -> None:
        self._adapter.config.update(copy.deepcopy(self._filled))


def _base_file(adapter: SnakemakeAdapter) -> Path:
    """The larger project's config/config.yaml is none of a module's business."""
    shipped = adapter.rules_folder.parent
    folders = [shipped] if adapter.is_module else [adapter.project, shipped]
    found = (file for folder in folders if (file := folder / BASE_CONFIG).is_file())
    return next(found, PROJECT / BASE_CONFIG)


def _layer(file: Path) -> Layer:
    layer = config.read_layer(file)
    is_template = "__use_yte__" in layer.content
    return Layer(as_snakemake_reads([file], {}), file) if is_template else layer


def _command_line() -> argparse.Namespace:
    """Returns the flags of which Snakemake's settings keep too little."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="append", default=[])
    flags, others = parser.parse_known_args()
    # Snakemake accepts any abbreviation that is not also one of --delete-temp-output.
    flags.deletes = any(word.startswith("--delete-a") for word in others)
    return flags


def _honour_repeated_flags(adapter: SnakemakeAdapter, flags: argparse.Namespace) -> None:
    """Of several --config or --configfile flags, Snakemake keeps only the last."""
    kept = adapter.config_flags[0], adapter.config_entries
    files = [adapter.start_folder / name for names in flags.configfile for name in names]
    entries = [entry for entries in flags.config for entry in entries]
    given = files or kept[0], entries or kept[1]
    is_repeated = len(flags.config) > 1 or len(flags.configfile) > 1
    if is_repeated and given != kept:  # An earlier reading of a module may have seen to it.
        for file in files:
            config.read_layer(file)  # Snakemake's own reader has no limit of size.
        adapter.set_config_flags(*given)


def _changes(new: Mapping[str, Any], old: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the keys of `new` that `old` lacks, or has with another value."""
    changed = {}
    for key, value in new.items():
        if isinstance(value, Mapping) and isinstance(old.get(key), Mapping):
            if inner := _changes(value, old[key]):
                changed[key] = inner
        elif key not in old or repr(value) != repr(old[key]):
            changed[key] = value
    return changed
