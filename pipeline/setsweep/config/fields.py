"""The kinds of value that settings have, and the base of every settings table."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from setsweep.common.locations import locate, locate_sets

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_UNITS |= {f"{unit}i": 1024**power for power, unit in enumerate("kmgt", 1)}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)


def setting(default: Any, metavar: str, description: str, **limits: Any) -> Any:
    """A key of the config, which is also a flag."""
    return Field(default, description=description, json_schema_extra={"metavar": metavar}, **limits)


def _located(value: str, info: ValidationInfo) -> str:
    if not value.strip() or "\0" in value:
        raise ValueError("give a path")
    find = locate_sets if info.field_name == "sets" else locate
    return find(value, (info.context or {}).get("base", Path.cwd()))


def byte_count(text: str) -> int:
    found = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt]i?)b?\s*", text.lower())
    if not found:
        raise ValueError("give an amount with its unit, such as 4GB")
    return int(float(found[1]) * _UNITS[found[2]])


def _checked_amount(text: str) -> str:
    byte_count(text)
    return text


def _as_text(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if type(value) in (int, float, bool) else value


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _alone_if_one(value: object) -> object:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _listed_pairs(value: object) -> object:
    is_one = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    pairs = [value] if is_one else value
    for words in pairs if isinstance(pairs, list | tuple) else ():
        if isinstance(words, list | tuple) and len(words) == 3:
            raise ValueError(
                "name the column apart: group = {!r}, contrast = [{!r}, {!r}]".format(*words)
            )
    return pairs


Text = Annotated[str, BeforeValidator(_as_text)]
Location = Annotated[Text, AfterValidator(_located)]
Amount = Annotated[Text, AfterValidator(_checked_amount)]
OneOrMore = BeforeValidator(_listed)
Texts = Annotated[tuple[Text, ...], OneOrMore]
Locations = Annotated[tuple[Location, ...], OneOrMore]
OneOrMorePairs = BeforeValidator(_listed_pairs)
# For a key that took only one text at first, which run.json still gives as it did.
OneOrSeveral = Annotated[Text | tuple[Text, ...], BeforeValidator(_alone_if_one)]
