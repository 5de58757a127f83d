"""Match the members of sets to the features of the data, only where that is safe."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.sets.collection import Collection, NamedSet, SetKey
from setsweep_tasks.arrays import Ints

_POOR_OVERLAP = 0.5
_HOPELESS_OVERLAP = 0.02
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|sept|oct|nov|dec"
_DATE = re.compile(
    rf"\d\d?[-. ]+({_MONTHS})(-\d+)?|({_MONTHS})-\d\d"
    r"|\d{4}-\d\d-\d\d( .*)?|\d\d?[/.]\d\d?[/.]\d{4}",
    re.IGNORECASE,
)
_VERSIONED = re.compile(r"^(ENS[A-Z]*\d+|[NX][MRP]_\d+)\.\d+$")
_LOOSER: dict[str, Callable[[str], str]] = {
    "without their version numbers": lambda name: _VERSIONED.sub(r"\1", name),
    "without a trailing .0": lambda name: name[:-2] if re.fullmatch(r"\d+\.0", name) else name,
    "regardless of case": str.casefold,
}


@dataclass(frozen=True)
class Matched:
    """Sets whose members are rows of the store, and how many of the listed members those are."""

    sets: list[NamedSet]
    listed: int

    @cached_property
    def members(self) -> dict[SetKey, Ints]:
        return {entry.key: entry.members for entry in self.sets}

    @property
    def found(self) -> int:
        return sum(len(entry.members) for entry in self.sets)


def match_sets(collections: Sequence[Collection], features: list[str], notes: Notes) -> Matched:
    warn_of_dates(features, "the data", notes)
    if not collections:
        everything = NamedSet(
            "all", "all features", "all", np.arange(len(features), dtype=np.int32)
        )
        return Matched([everything], len(features))
    sets: list[NamedSet] = []
    listed = 0
    for collection in collections:
        vocabulary = collection.vocabulary
        warn_of_dates(vocabulary, collection.name, notes)
        rows = rows_of(vocabulary, features, collection.name, notes)
        own = [replace(entry, members=_distinct(rows[entry.members])) for entry in collection.sets]
        matched = Matched(own, sum(len(entry.members) for entry in collection.sets))
        _check_overlap(collection, rows, features, matched, notes)
        sets, listed = sets + own, listed + matched.listed
    return Matched(sets, listed)


def _distinct(rows: Ints) -> Ints:
    return np.sort(rows[rows >= 0])


def rows_of(names: Sequence[str], features: Sequence[str], whose: str, notes: Notes) -> Ints:
    """Each name's feature, or -1. A looser match must be one to one among what is left over."""
    exact = {feature: row for row, feature in enumerate(features)}
    rows = np.array([exact.get(name, -1) for name in names], np.int32)
    for how, loosen in _LOOSER.items():
        open_names = np.flatnonzero(rows < 0).tolist()
        if not open_names:
            break
        ours, theirs = [loosen(names[place]) for place in open_names], list(map(loosen, features))
        our_counts, their_counts, taken = Counter(ours), Counter(theirs), set(rows.tolist())
        free = {
            key: row
            for row, key in enumerate(theirs)
            if their_counts[key] == 1 and row not in taken
        }
        found = {
            p: free[key]
            for p, key in zip(open_names, ours, strict=True)
            if key in free and our_counts[key] == 1
        }
        rows[list(found)] = list(found.values())
        if found:
            pairs = examples(
                (f"{names[place]} = {features[row]}" for place, row in found.items()), 2
            )
            notes.remark(f"Matched {counted(len(found), 'id')} of {whose} {how}: {pairs}.")
        unclear = [
            names[place]
            for place, key in zip(open_names, ours, strict=True)
            if their_counts[key] > 1
        ]
        if unclear:
            notes.warn(
                f"Ids of {whose} that fit several features {how} were not matched: "
                f"{examples(unclear)}."
            )
    return rows


def _check_overlap(
    collection: Collection, rows: Ints, features: list[str], matched: Matched, notes: Notes
) -> None:
    vocabulary, shared = collection.vocabulary, int((rows >= 0).sum())
    lost = examples(name for name, row in zip(vocabulary, rows, strict=True) if row < 0)
    if shared <= _HOPELESS_OVERLAP * min(len(vocabulary), len(features)):
        raise InputError(
            f"{shared:,} of the {len(vocabulary):,} ids in {collection.name} are in the data. The "
            f"sets have {lost}; the data have {examples(features)}. Use sets with the data's kind "
            "of id, or map the data's ids with --chip FILE."
        )
    if matched.found < _POOR_OVERLAP * matched.listed:
        notes.warn(
            f"Only {matched.found / matched.listed:.0%} of the members of {collection.name} are "
            f"in the data. Not found: {lost}. Check that the species and the kind of id agree."
        )


def warn_of_dates(names: Sequence[str], whose: str, notes: Notes) -> None:
    dates = list(filter(_DATE.fullmatch, names))
    if dates:
        notes.warn(
            f"Some ids in {whose} look like dates ({examples(dates)}): a spreadsheet may have "
            "changed gene names such as SEPT2. They were left as they are; restore them from the "
            "source."
        )
