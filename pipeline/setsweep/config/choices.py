"""Tests as users name them: NAME[:key=value,...]."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from setsweep.common.locations import locate
from setsweep.errors import InputError, suggestion

if TYPE_CHECKING:
    from setsweep_tasks.choice import Choice
    from setsweep_tasks.engines.method import Option


def split(label: str) -> tuple[str, dict[str, str]]:
    """The name and the options of `name:key=value,...`."""
    name, _, rest = label.partition(":")
    options: dict[str, str] = {}
    for item in filter(str.strip, rest.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or key in options:
            raise InputError(f"In {label!r}, give each option once, as key=value: not {item!r}.")
        options[key] = value
    return name.strip(), options


def with_located_files(labels: Any, base: Path) -> Any:
    """Make the paths of matrices among the options absolute."""
    if isinstance(labels, list | tuple):
        return [with_located_files(label, base) for label in labels]
    if not isinstance(labels, str):
        return labels
    return re.sub(r"(?<==)[^,=]+\.npy", lambda found: locate(found[0], base), labels)


def choose_all(labels: Sequence[str], budget: int) -> list["Choice"]:
    return [choose(label, *split(label), budget) for label in dict.fromkeys(labels)]


def choose(label: str, name: str, given: Mapping[str, object], budget: int) -> "Choice":
    from setsweep_tasks.choice import Choice
    from setsweep_tasks.registry import METHODS

    if name not in METHODS:
        raise InputError(
            f"There is no test {name!r}. {suggestion(name, METHODS)} `setsweep tests` lists them."
        )
    known = METHODS[name].options
    options = {key: option.default for key, option in known.items()} | {
        key: _value(name, key, value, known) for key, value in given.items()
    }
    return Choice(label, name, options, budget)


def _value(name: str, key: str, value: object, known: Mapping[str, "Option"]) -> Any:
    if key not in known:
        advice = suggestion(key, known) if known else "It takes none."
        raise InputError(f"The test {name} has no option {key!r}. {advice}")
    if known[key].takes_matrix and (not isinstance(value, str) or value.endswith(".npy")):
        return _square_matrix(value, f"{key} of {name}")
    try:
        return known[key].parse(value)
    except ValueError:
        raise InputError(
            f"The option {key} of {name} cannot be {value!r}. Give {known[key].expected}."
        ) from None


def _square_matrix(value: object, what: str) -> Any:
    import numpy as np

    try:
        matrix = np.asarray(np.load(value) if isinstance(value, str) else value, dtype=float)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"The option {what} is not a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not np.isfinite(matrix).all():
        raise InputError(
            f"The option {what} must be square and finite; its shape is {matrix.shape}."
        )
    return matrix
