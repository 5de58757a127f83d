"""Choosing among a table's columns: by a flag, or by the ids that they hold."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from setsweep.errors import InputError, suggestion
from setsweep.readers.text.matching import Ids
from setsweep.readers.text.numbers import is_number

Key = TypeVar("Key")

# What tables of annotation write where there is nothing to say.
NOTHING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "null", "NULL"})
NOTHING |= {"-", "--", "---", "."}
_NUMBERED_IDS = re.compile(
    r"entrez|ncbi|locus.?link|eg.?id|(gene|probe|feature|cluster|set).?(id|number)|"
    r"^(id|id_ref|gene|genes|probe|member|members|feature|target)$",
    re.IGNORECASE,
)
_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+")
# A column that matches less than this share of the ids is taken to match by chance.
_LEAST_FIT = 0.05


def words_of(name: str) -> list[str]:
    """GO_ID, go.id and goId are all 'go' and 'id'."""
    return [word.lower() for word in _WORD.findall(name)]


def may_hold_ids(name: str, cells: Iterable[str]) -> bool:
    """Lengths, positions and counts look like Entrez ids, so numbers need a name that says ids."""
    filled = [cell for cell in cells if cell not in NOTHING][:200]
    are_numbers = 2 * sum(is_number(cell.partition(";")[0]) for cell in filled) > len(filled)
    return not are_numbers or is_named_as_ids(name)


def is_named_as_ids(name: str) -> bool:
    return bool(_NUMBERED_IDS.search(name))


def find_column(given: str, names: Sequence[str], by_number: bool) -> int | None:
    """A column's index, by its name (in any case, if unambiguous) or its number from 1."""
    alike = [place for place, name in enumerate(names) if name.casefold() == given.casefold()]
    if given in names or len(alike) == 1:
        return names.index(given) if given in names else alike[0]
    numbers = [str(place + 1) for place in range(len(names))]
    return numbers.index(given) if by_number and given in numbers else None


def named_column(
    given: str, names: Sequence[str], source: object, flag: str, by_number: bool = True
) -> int:
    place = find_column(given, names, by_number)
    if place is None:
        known = [name for name in names if name]
        advice = suggestion(given, known) if known else f"Give a number from 1 to {len(names)}."
        raise InputError(f"{source} has no column {given!r} for {flag}. {advice}")
    return place


def best_fitting(
    keys: Sequence[Key],
    cells_of: Callable[[Key], Sequence[str]],
    known: Ids,
    rivals: Callable[[Key, Key], InputError] | None,
) -> Key:
    """The first column, unless another reaches over twice as many of the known ids.

    If they are of one table, `rivals` makes the error for two that fit about as well, and say
    different things of its rows.
    """
    usual, first = keys[0], cells_of(keys[0])
    if len(set(keys)) < 2 or 2 * known.count_exact(first) >= min(len(known), len(first)):
        return usual
    columns = {key: first if key == usual else cells_of(key) for key in dict.fromkeys(keys)}
    exact = {key: known.count_exact(cells) for key, cells in columns.items()}
    reach = {key: known.count(cells) for key, cells in columns.items()}
    best, *others = sorted(columns, key=lambda key: (-reach[key], -exact[key]))
    if reach[best] <= max(2 * reach[usual], _LEAST_FIT * min(len(known), len(columns[best]))):
        return usual
    for other in others:
        is_close = reach[other] >= 0.8 * reach[best]
        if rivals and is_close and _contradict(columns[best], columns[other]):
            raise rivals(best, other)
    return best


def _contradict(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether they hold the same ids, but mostly in other rows."""
    shared = set(first).intersection(second) - NOTHING
    agreed = {one for one, other in zip(first, second, strict=True) if one == other} - NOTHING
    return 2 * len(shared) > len(set(first)) and 2 * len(agreed) < len(shared)
