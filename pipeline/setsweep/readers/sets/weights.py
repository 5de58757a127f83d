"""The signs and weights of members: which are used, and how they are read."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.sets.collection import Collection, gathered
from setsweep.readers.sets.drafts import Source
from setsweep.readers.sets.table import Table
from setsweep.readers.text.columns import find_column, words_of
from setsweep.readers.text.numbers import Numbers
from setsweep_tasks.arrays import Bools, Floats

NONE = "none"
# What --weights calls numbers that have no column: those after members, in JSON, or in a matrix.
UNNAMED = "weight"
_HEADERS = frozenset(
    {"weight", "weights", "mor", "sign", "tfmode", "mode", "coefficient", "coef", "loading"}
    | {"direction", "regulation"}
)
_SIGNS = {
    **dict.fromkeys(("+", "up", "activation", "activator", "positive", "stimulation"), 1.0),
    **dict.fromkeys(("-", "down", "dn", "repression", "repressor", "negative", "inhibition"), -1.0),
}
# Also as accountants write them, so that those are refused and not ignored.
_NEGATIVE = re.compile(r"[-\u2212]|\([\d.,]+\)$|[\d.,]+-$")
_SIDE = re.compile(r"(?P<stem>.+?)[-_. ](?P<side>up|dn|down)", re.IGNORECASE)


def if_wanted(weights: Floats, where: str, source: Source, is_asked: bool = False) -> Floats | None:
    """The weights, if they were asked for or some are negative. A note says which."""
    is_asked = is_asked or (source.weights or "").casefold() == UNNAMED
    negative = int((weights < 0).sum())
    if not is_asked and (source.weights or not negative):
        if negative or (weights != 1).any():
            source.notes.remark(
                f"{source.path.name}: {where} were not used, so all members count alike "
                "(--weights)."
            )
        return None
    if not np.isfinite(weights).all():
        raise InputError(
            f"{source.path}: {int((~np.isfinite(weights)).sum()):,} of {where} are missing or "
            "infinite. Give each member a number, or add --weights none."
        )
    source.notes.remark(
        f"{source.path.name}: {where} are used as weights; {negative:,} of {len(weights):,} are "
        "negative. 'Up' then means that a set is more active (--weights none ignores them)."
    )
    return weights


def weight_column(table: Table, others: Sequence[int], source: Source) -> int | None:
    """That of --weights, or else the first that is named as weights are and has negative ones."""
    if source.weights:
        is_off = source.weights.casefold() == NONE
        place = None if is_off else find_column(source.weights, table.names, by_number=True)
        return place if place in others else None

    def is_named(place: int) -> bool:
        """Also by a second line of headers, which is then refused as no weight."""
        first = "".join(table.body.spelled(table.column(place)[:1])).lower()
        return first in _HEADERS or not _HEADERS.isdisjoint(words_of(table.names[place]))

    return next((place for place in others if is_named(place) and _is_signed(table, place)), None)


def _is_signed(table: Table, place: int) -> bool:
    cells = table.body.distinct(table.column(place))
    negative = [cell for cell in cells if _NEGATIVE.match(cell) or _SIGNS.get(cell.lower()) == -1]
    is_placeholder = negative == ["-"] and "+" not in cells
    return bool(negative) and not is_placeholder


def weights_in(table: Table, place: int, rows: Bools, source: Source) -> Floats | None:
    """Of these rows. A sign may be a word, such as up or repression."""
    codes, numbers = np.unique(table.column(place)[rows], return_inverse=True)
    cells, where = table.body.spelled(codes), f"the values of {table.label(place)}"
    reader = Numbers.infer(cells, "\t", source.decimal, f"{source.path}, {table.label(place)}")
    if unknown := [c for c in cells if c.lower() not in _SIGNS and not reader.accepts(c)]:
        raise InputError(
            f"{source.path}: {table.label(place)} has {examples(unknown)}, which are no weights or "
            "signs. Mend or remove those lines, or add --weights none."
        )
    values = np.array([_SIGNS.get(cell.lower()) or reader.parse(cell) for cell in cells])
    return if_wanted(values[numbers], where, source, is_asked=True)


def require_weights(collections: Sequence[Collection], asked: str | None) -> None:
    is_lacking = all(each.members.weights is None for each in collections)
    if asked and asked.casefold() != NONE and is_lacking:
        raise InputError(
            f"No table of sets has a column {asked!r} beside its sets and members. Check --weights."
        )


def with_sides_joined(collection: Collection, notes: Notes) -> Collection:
    """NAME_UP and NAME_DN become the one set NAME, in which the latter's members are negative."""
    sides: dict[str, dict[bool, int]] = defaultdict(dict)
    for place, key in enumerate(collection.ids):
        if found := _SIDE.fullmatch(key):
            sides[found["stem"]][found["side"].lower() == "up"] = place
    taken = set(collection.ids)
    pairs = {stem: both for stem, both in sides.items() if len(both) == 2 and stem not in taken}
    if not pairs:
        return collection
    count, old = len(collection.ids), collection.members
    ids, names = list(collection.ids), list(collection.names)
    targets, signs = np.arange(count), np.ones(count)
    for stem, both in pairs.items():
        ids[both[True]] = names[both[True]] = stem
        targets[both[False]], signs[both[False]] = both[True], -1
    kept, numbers = np.unique(targets, return_inverse=True)
    weights = signs[old.owners] * (1 if old.weights is None else old.weights)
    notes.remark(
        f"In {collection.name}, {counted(len(pairs), 'pair')} of up and down sets became one "
        f"signed set each ({examples(pairs, 2)}). 'Up' then means that the signature is stronger."
    )
    members = gathered(numbers[old.owners], old.members, len(kept), weights)
    ids, names = ([texts[place] for place in kept] for texts in (ids, names))
    return Collection(collection.name, ids, names, collection.vocabulary, members)
