"""Flags, made from the settings so that each has its config key."""

import argparse
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from setsweep.config.fields import OneOrSeveral, Table
from setsweep.config.settings import Design, Execution, Reading, Saving, Settings, Testing

SECTIONS: dict[str, type[Table]] = {
    "data": Reading,
    "sets and design": Design,
    "tests": Testing,
    "further output": Saving,
    "where to run": Execution,
}


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def metavar_of(field: FieldInfo) -> str | None:
    """None for a key that has no flag."""
    extra = field.json_schema_extra
    if not isinstance(extra, dict):
        return None
    kinds = [field.annotation, *get_args(field.annotation)]
    choices = next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())
    return "|".join(choices) if len(choices) > 1 else str(extra["metavar"])


def is_repeatable(field: FieldInfo) -> bool:
    return isinstance(field.default, tuple) or OneOrSeveral in get_args(field.annotation)


def default_of(field: FieldInfo) -> str:
    default = field.default
    return (
        ""
        if default in (None, ()) or default is False
        else ", ".join(default)
        if is_repeatable(field)
        else str(default)
    )


def add_flags(parser: argparse.ArgumentParser, *titles: str, without: tuple[str, ...] = ()) -> None:
    """A flag that is not given leaves no attribute, and so leaves the config's value alone."""
    for title in titles or SECTIONS:
        group = parser.add_argument_group(title)
        for key, field in SECTIONS[title].model_fields.items():
            metavar = metavar_of(field)
            if metavar is None or key in without:
                continue
            asides = ["repeatable"] * is_repeatable(field) + [
                f"default: {default_of(field)}"
            ] * bool(default_of(field))
            options: dict[str, Any] = {
                "help": f"{field.description}" + f" ({'; '.join(asides)})" * bool(asides)
            }
            if field.annotation is bool:
                options["action"] = "store_true"
            else:
                options |= {
                    "metavar": metavar,
                    "action": "append" if is_repeatable(field) else "store",
                }
            if " " in metavar:
                options |= {"metavar": tuple(metavar.split()), "nargs": len(metavar.split())}
            group.add_argument(flag_of(key), default=argparse.SUPPRESS, **options)


def given_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    keys = {key for model in SECTIONS.values() for key in model.model_fields}
    return {key: value for key, value in vars(arguments).items() if key in keys}


def as_arguments(flags: dict[str, Any]) -> list[str]:
    """The command line that gives these flags."""
    words = []
    for key, value in flags.items():
        for item in value if is_repeatable(Settings.model_fields[key]) else [value]:
            if isinstance(item, list):
                words += [flag_of(key), *item]
            else:
                words.append(flag_of(key) if item is True else f"{flag_of(key)}={item}")
    return words
