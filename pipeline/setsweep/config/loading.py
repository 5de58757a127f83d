"""Settings from a TOML file, with flags or keywords laid over it."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from setsweep.common.locations import locate, locate_sets
from setsweep.common.notes import Notes
from setsweep.config.choices import with_located_files
from setsweep.config.fields import Table
from setsweep.config.settings import PLACES
from setsweep.errors import InputError, suggestion
from setsweep.readers.text.decoding import TextOptions, lines

_Model = TypeVar("_Model", bound=Table)
_DEEPEST = 20
# A flag that says where to run, or what to ask, takes the place of the config's way to say that.
_QUESTIONS = ("group", "contrast", "reference", "outcome", "survival", "design", "term")
_REPLACES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(PLACES, PLACES),
    "outcome": _QUESTIONS,
    "survival": _QUESTIONS,
    "design": _QUESTIONS,
    "contrast": ("reference",),
    "reference": ("contrast",),
}


def load(model: type[_Model], config: str | None, overrides: Mapping[str, Any]) -> _Model:
    """Paths in the file are relative to the file, and those in `overrides` to the caller."""
    values = _read_toml(Path(config)) if config else {}
    base = Path(config).absolute().parent if config else Path.cwd()
    if "test" in values:
        values["test"] = with_located_files(values["test"], base)
    replaced = {other for key in overrides for other in _REPLACES.get(key, ())}
    values = {key: value for key, value in values.items() if key not in replaced}
    laid_over = {key: _from_here(model, key, value) for key, value in overrides.items()}
    if "out" in model.model_fields and "out" not in values and "out" not in overrides:
        laid_over["out"] = _from_here(model, "out", model.model_fields["out"].default)
    try:
        return model.model_validate(values | laid_over, context={"base": base})
    except ValidationError as error:
        problem = error.errors()[0]
        is_in_file = bool(config) and (not problem["loc"] or problem["loc"][0] not in overrides)
        raise InputError(f"{config}: " * is_in_file + _explain(model, problem)) from None


def _from_here(model: type[Table], key: str, value: Any) -> Any:
    if key == "test":
        return with_located_files(value, Path.cwd())
    field = model.model_fields.get(key)
    extra = field.json_schema_extra if field else None
    metavar = str(extra["metavar"]) if isinstance(extra, dict) else ""
    if not any(word in metavar for word in ("FILE", "DIR", "PATH")) or _is_number(key, value):
        return value
    if isinstance(value, list | tuple):
        return [_from_here(model, key, item) for item in value]
    find = locate_sets if key == "sets" else locate
    return find(str(value), Path.cwd()) if isinstance(value, str | Path) and value else value


def _is_number(key: str, value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return key == "difference"


def _read_toml(path: Path) -> dict[str, Any]:
    text = "\n".join(line for _, line in lines(path, TextOptions(Notes())))
    too_deep = InputError(
        f"{path} nests lists or tables more than {_DEEPEST} deep, which no setting needs. "
        "Check its brackets and dotted keys."
    )
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:  # also of a number with thousands of digits
        hint = "Put text in straight quotes, and write paths with / or in single quotes."
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None
    if _is_deeper(values, _DEEPEST):
        raise too_deep
    return values


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_deeper(item, levels - 1) for item in items)


def _explain(model: type[Table], problem: Any) -> str:
    names = [part for part in problem["loc"] if isinstance(part, str)]
    if problem["type"] == "extra_forbidden":
        known = _table_at(model, names[:-1]).model_fields
        if len(names) > 1 and names[-1] not in known and names[-1] in model.model_fields:
            return f"the key {names[-1]!r} belongs above the [{names[0]}] table; move it there."
        return f"unknown key {'.'.join(names)!r}. {suggestion(names[-1], known)}"
    message = str(problem["msg"]).removeprefix("Value error, ").rstrip(".")
    message = message.replace("Input should", "it should")
    key = ".".join(name for name in names if name.isidentifier() and name not in ("float", "int"))
    if problem["type"] == "missing":
        return f"{key} lacks a value; add it."
    sentence = message if message.endswith("?") else f"{message}."
    return f"{key} = {problem['input']!r}: {sentence}" if key else sentence


def _table_at(model: type[Table], names: list[str]) -> type[Table]:
    for name in names:
        inner = get_args(model.model_fields[name].annotation)
        model = next(kind for kind in inner if isinstance(kind, type) and issubclass(kind, Table))
    return model
