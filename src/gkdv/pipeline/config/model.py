"""The config's model checks every key and holds its default. Each study adds its own section."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, PrivateAttr, ValidationError, ValidationInfo, create_model

from gkdv.drawing.style_file import read_style
from gkdv.inputs import values
from gkdv.inputs.expressions.formula import suggestion
from gkdv.pipeline.config.files import read_file
from gkdv.pipeline.config.keys import chosen_keys, is_users, misplaced, unknown_inside
from gkdv.pipeline.config.layers import Layer, leaves, merge
from gkdv.studies import all_studies
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import Section, default
from gkdv.studies.framework.shared import Iteration, ProblemSettings, ReferenceSettings


def _folder(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError(f"expected the name of a folder, not {value!r:.60}")
    if special := re.search(r"[{}\x00-\x1f]|<[a-z][a-z0-9_]*>", str(value)):
        raise ValueError(f"Snakemake cannot take {special[0]!r} in a path; rename the folder")
    path = Path(os.path.expanduser(str(value)))  # noqa: PTH111 (pathlib's raises for unknown users)
    if blocking := [place for place in (path, *path.parents) if place.is_file()]:
        raise ValueError(f"{blocking[0]} is a file; name a folder")
    return str(path)


def _style(value: Any, info: ValidationInfo) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str):
        raise ValueError(f"expected the name of a matplotlib style file, not {value!r:.60}")
    read_style(file := fields.find_file(value, info))
    return file


def _study_names(value: Any) -> list[str]:
    names = [str(name) for name in values.entries(value)]
    for name in names:
        if name not in all_studies():
            raise ValueError(f"unknown study {name!r}; {suggestion(name, all_studies())}")
    return [name for name in all_studies() if name in names]


class _Shared(Section):
    results: Annotated[str, PlainValidator(_folder, json_schema_input_type=str)] = default(
        "results", "The folder for all output."
    )
    studies: Annotated[
        list[str], PlainValidator(_study_names, json_schema_input_type=list[str] | str)
    ] = default(
        [name for name, s in all_studies().items() if not (s.extended or s.posed_by_user)],
        "What the default target makes.",
    )
    problem: ProblemSettings
    fixed_point: Iteration = default({}, "The iteration of the implicit schemes.")
    reference: ReferenceSettings = default({}, "The runs that errors are measured against.")
    style: Annotated[str | None, PlainValidator(_style, json_schema_input_type=str | None)] = (
        default(None, "A matplotlib style file, which is laid over gkdv's style.")
    )
    checkpoint_seconds: fields.Positive = default(60, "How often a run saves its progress.")

    _given: frozenset[str] = PrivateAttr(frozenset())

    @property
    def given(self) -> frozenset[str]:
        """The dotted keys that the user chose, such as problem.k, and did not leave as shipped."""
        return self._given


Config: Any = create_model(  # type: ignore[call-overload]
    "Config",
    __base__=_Shared,
    **{name: (study.Settings, default({}, study.title)) for name, study in all_studies().items()},
)


def validate(
    content: Mapping[str, Any], folders: Sequence[Path] = (), given: Iterable[str] | None = None
) -> Any:
    """Raises ValueError with the first fault. Relative file names are sought in `folders`.

    `given` names the keys that the user chose. Without it, all in `content` count.
    """
    try:
        config = Config.model_validate(dict(content), context=list(folders))
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        missing = fault["type"] == "missing"
        reason = "this key is missing; add it" if missing else fault.get("ctx", {}).get("error")
        message = str(reason or fault["msg"])
        raise ValueError(f"{key}: {message}" if key else message) from None
    config._given = frozenset(leaves(content) if given is None else given)
    return config


def load(files: Sequence[Path], overrides: Mapping[str, Any], project: Path) -> Any:
    """Returns the config in which later files win over earlier ones, and `overrides` over all."""
    return from_layers([*map(read_layer, files), Layer(overrides)], [project])


def read_layer(file: Path) -> Layer:
    return Layer(read_file(file, lambda key: not is_users(key, Config)), file)


def users_keys(layers: Iterable[Layer]) -> list[str]:
    """Returns the top-level keys that are for the user's own rules."""
    keys = dict.fromkeys(key for layer in layers for key in layer.content)
    return [key for key in keys if is_users(key, Config)]


def empty_file_notes(layers: Iterable[Layer]) -> list[str]:
    """Returns a warning for each file without a key, which is most likely not yet saved."""
    return [
        f"{layer.file} is empty and changes nothing, so the config beneath it is used as it is "
        "(as shipped, that is the whole paper)"
        for layer in layers
        if layer.file and not layer.content
    ]


def from_layers(layers: Sequence[Layer], folders: Iterable[Path]) -> Any:
    """Returns the checked config. The first layer is the folder's own, config/config.yaml.

    A file's name is sought in the working folder, beside the layers, and in `folders`.
    """
    theirs = set(users_keys(layers))
    ours = [
        Layer({k: v for k, v in keys.items() if k not in theirs}, file) for keys, file in layers
    ]
    for layer in ours:
        if unknown := [key for key in layer.content if key not in Config.model_fields]:
            raise ValueError(misplaced(str(unknown[0]), Config))
        _refuse_unknown_nulls(layer)
    content: dict[str, Any] = reduce(merge, (layer.content for layer in ours), {})
    base, given = ours[0].file, set()
    for layer in ours:
        is_base = bool(base and layer.file and layer.file.samefile(base))  # It may be named again.
        given |= chosen_keys(layer, Config, is_base=is_base)
    valued = {key for key, value in leaves(content).items() if str(value)}
    beside = [layer.file.parent for layer in layers if layer.file]
    return validate(content, [Path(), *beside, *folders], given & valued)


def _refuse_unknown_nulls(layer: Layer) -> None:
    """Merging removes a key that is null, so the model would never see that it is misspelt."""
    for key in sorted(leaves(layer.content).keys() - leaves(merge({}, layer.content)).keys()):
        if fault := unknown_inside(key, Config):
            raise ValueError(fault)


def schema_text() -> str:
    return json.dumps(Config.model_json_schema(), indent=1) + "\n"
