"""Gathers the config from all that Snakemake's manual teaches, and fills `config` with it."""

import argparse
import copy
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gkdv.installation import BASE_CONFIG, PROJECT
from gkdv.pipeline import config
from gkdv.pipeline.config import files as config_files
from gkdv.pipeline.config.files import Layer, leaves, merge
from gkdv.pipeline.snakemake.adapter import Host, as_snakemake_reads

_CONFIGFILE_LINE = re.compile(r"""^configfile:\s*(["'])([^"'{}\n]+)\1\s*(#.*)?$""", re.MULTILINE)


class WorkflowConfig:
    """From the bottom: config/config.yaml, `configfile:` lines, --configfile, --config, Python."""

    def __init__(self, host: Host) -> None:
        self._host = host
        config_files.check_size(host.config)
        _honour_repeated_flags(host)
        files, overrides = host.config_flags
        is_main = host.config is host.main_config
        early = host.configfile_lines if is_main else []
        lines = [*early, *(_later_lines(host, early) if is_main else [])]
        if not is_main and host.was_handed_config:
            files, overrides = [], {}
        base = _base_file(host)
        layers = [*map(_layer, (base, *lines, *files)), Layer(overrides)]
        read = as_snakemake_reads([*early, *files], overrides)
        layers.append(Layer(_changes(host.config, read)))
        # A module's share of a config has lost track of its file.
        folders = [file.parent for file in (*host.configfile_lines, *host.config_flags[0])]
        self.checked = config.from_layers(layers, [host.project, *folders])
        self.users_keys = config.users_keys(layers)

        self._read = as_snakemake_reads([*lines, *files], overrides)
        self._filled = json.loads(json.dumps(self.checked.model_dump()))
        if not host.is_module and base not in lines:  # Snakemake has not read this file.
            own = config_files.read_users_keys(base, config.users_keys(layers[:1]))
            host.config.update(merge(own, host.config))
        self._fill()

    def finish(self) -> None:
        """Once all rules are read: refuses what came too late to count."""
        if self._host.is_module:
            return
        ours = {key: value for key, value in self._host.config.items() if key in self._filled}
        late = _changes(_changes(ours, self._filled), self._read)
        for key in leaves(late):
            raise ValueError(
                f"{key} is set after gkdv's rules have been made; in the Snakefile, move the line "
                "that sets it above the `include:`"
            )
        self._fill()  # A later `configfile:` line has put its own spelling back.

    def _fill(self) -> None:
        self._host.config.update(copy.deepcopy(self._filled))


def _base_file(host: Host) -> Path:
    """The larger project's config/config.yaml is none of a module's business."""
    folders = [host.project] * (not host.is_module) + [host.rules_folder.parent]
    found = (file for folder in folders if (file := folder / BASE_CONFIG).is_file())
    return next(found, PROJECT / BASE_CONFIG)


def _layer(file: Path) -> Layer:
    layer = config.read_layer(file)
    is_template = "__use_yte__" in layer.content
    return Layer(as_snakemake_reads([file], {}), file) if is_template else layer


def _later_lines(host: Host, early: list[Path]) -> list[Path]:
    """The files of `configfile:` lines below the line that includes our rules."""
    if not host.main_snakefile.is_file():
        return []
    text = host.main_snakefile.read_text("utf-8")
    files = [Path(line[2]).absolute() for line in _CONFIGFILE_LINE.finditer(text)]
    return [file for file in files if file not in early and file.is_file()]


def _honour_repeated_flags(host: Host) -> None:
    """Of several --config or --configfile flags, Snakemake keeps only the last."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="append", default=[])
    flags, _ = parser.parse_known_args()
    repeated = len(flags.config) > 1 or len(flags.configfile) > 1
    if repeated and host.shared.setdefault("flags read by", host) is host:
        files = [host.start_folder / name for names in flags.configfile for name in names]
        for file in files:
            config.read_layer(file)  # Snakemake's own reader has no limit of size.
        entries = [entry for entries in flags.config for entry in entries]
        host.extend_config_flags(files or host.config_flags[0], entries or host.config_entries)


def _changes(new: Mapping[str, Any], old: Mapping[str, Any]) -> dict[str, Any]:
    changed = {}
    for key, value in new.items():
        if isinstance(value, Mapping) and isinstance(old.get(key), Mapping):
            if inner := _changes(value, old[key]):
                changed[key] = inner
        elif key not in old or repr(value) != repr(old[key]):
            changed[key] = value
    return changed
