"""Match the members of sets to the features of the data, only where that is safe."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from setsweep.common.digests import digest
from setsweep.common.notes import Notes
from setsweep.common.sections import Arrays
from setsweep.errors import InputError, examples
from setsweep.readers.sets.collection import Collection, NamedSet, gathered
from setsweep.readers.text.matching import Ids, find_and_tell
from setsweep_tasks.arrays import Ints
from setsweep_tasks.sets import FlatSets

_MOST_OF_THE_DATA = 0.6
_POOR_OVERLAP = 0.5
_HOPELESS_OVERLAP = 0.02
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|sept|oct|nov|dec"
_DATE = re.compile(
    rf"\d\d?[-. ]+({_MONTHS})(-\d+)?|({_MONTHS})-\d\d"
    r"|\d{4}-\d\d-\d\d( .*)?|\d\d?[/.]\d\d?[/.]\d{4}",
    re.IGNORECASE,
)
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")


@dataclass(frozen=True)
class Matched:
    """A run's sets, whose `members` are rows of the store, and how many members their files
    `listed`."""

    ids: list[str]
    names: list[str]
    collections: list[str]
    members: FlatSets
    listed: int

    @classmethod
    def of(cls, sets: Sequence[NamedSet], listed: int | None = None) -> "Matched":
        members = FlatSets.of([entry.members for entry in sets])
        if any(entry.weights is not None for entry in sets):
            each = (np.ones(len(s.members)) if s.weights is None else s.weights for s in sets)
            members = replace(members, weights=np.concatenate(list(each)))
        ids, names = [entry.id for entry in sets], [entry.name for entry in sets]
        return cls(
            ids, names, [s.collection for s in sets], members, listed or len(members.members)
        )

    @cached_property
    def digest(self) -> str:
        """Of the members alone."""
        return digest(self.members.keys())

    @cached_property
    def by_collection(self) -> dict[str, Ints]:
        """The numbers of each collection's sets."""
        numbers: dict[str, list[int]] = {}
        for number, collection in enumerate(self.collections):
            numbers.setdefault(collection, []).append(number)
        return {name: np.array(some) for name, some in numbers.items()}

    def families(self, scope: str) -> Ints:
        """For each set, the code of its family within a test: 0, or its collection's place."""
        codes = np.zeros(len(self.ids), np.int32)
        for code, numbers in enumerate(
            self.by_collection.values() if scope == "collection" else ()
        ):
            codes[numbers] = code
        return codes

    @cached_property
    def _labels(self) -> Arrays:
        texts = {"set": self.ids, "name": self.names, "collection": self.collections}
        return {column: np.array(cells, object) for column, cells in texts.items()}

    def labels(self, numbers: Ints) -> Arrays:
        """The columns of a table that name these sets."""
        return {column: cells[numbers] for column, cells in self._labels.items()}


def match_sets(collections: Sequence[Collection], features: list[str], notes: Notes) -> Matched:
    _warn_of_spreadsheets(features, "the data", notes)
    if not collections:
        everything = NamedSet(
            "all", "all features", "all", np.arange(len(features), dtype=np.int32)
        )
        return Matched.of([everything])
    known, sets, listed = Ids(features), list[NamedSet](), 0
    for collection in collections:
        vocabulary, members = collection.vocabulary, collection.members
        _warn_of_spreadsheets(vocabulary, collection.name, notes)
        rows = find_and_tell(known, vocabulary, collection.name, "features", notes)
        present = members.among(rows >= 0)
        found = gathered(present.owners, rows.take(present.members), len(members), present.weights)
        # Several members may stand for one row, which counts once.
        count = len(found.members) + len(members.members) - len(present.members)
        _check_overlap(collection, rows, features, len(found.members) / max(count, 1), notes)
        sets, listed = sets + collection.named(found), listed + count
    return Matched.of(sets, listed)


def is_hopeless(collection: Collection, features: Sequence[str]) -> bool:
    """Whether so few of its ids are in the data that a run would stop."""
    most = _HOPELESS_OVERLAP * min(len(collection.vocabulary), len(features))
    if len(set(features).intersection(collection.vocabulary)) > most:
        return False
    return bool((Ids(features).find(collection.vocabulary).places >= 0).sum() <= most)


def rows_of(names: Sequence[str], features: Sequence[str], whose: str, notes: Notes) -> Ints:
    """Each name's row among `features`, or -1. No two different names get the same row."""
    return find_and_tell(Ids(features, parts=False), names, whose, "features", notes)


def _check_overlap(
    collection: Collection, rows: Ints, features: list[str], share: float, notes: Notes
) -> None:
    """Stop or warn if few members are in the data. `rows` has each distinct id's feature, or -1,
    and `share` is that of all memberships which were found."""
    vocabulary, shared = collection.vocabulary, int((rows >= 0).sum())
    lost = examples(name for name, row in zip(vocabulary, rows, strict=True) if row < 0)
    if shared <= _HOPELESS_OVERLAP * min(len(vocabulary), len(features)):
        raise InputError(
            f"{shared:,} of the {len(vocabulary):,} ids in {collection.name} are in the data. The "
            f"sets have {lost}; the data have {examples(features)}. Use sets with the data's kind "
            "of id, name another column of the data with --id-column, or map their ids with "
            "--chip FILE."
        )
    if share < _POOR_OVERLAP:
        advice = (
            "Check that the species and the kind of id agree."
            if shared < _MOST_OF_THE_DATA * len(features)
            else "The sets know most of the data's ids, as is usual for a proteome or a panel."
        )
        notes.warn(
            f"Only {share:.0%} of the members of {collection.name} are "
            f"in the data. Not found: {lost}. {advice}"
        )


def _warn_of_spreadsheets(names: Sequence[str], whose: str, notes: Notes) -> None:
    marked = [name for name in names if not name.isalnum()]
    if dates := list(filter(_DATE.fullmatch, marked)):
        notes.warn(
            f"Some ids in {whose} look like dates ({examples(dates)}): a spreadsheet may have "
            "changed gene names such as SEPT2. They were left as they are; restore them from the "
            "source."
        )
    if rounded := list(filter(_ROUNDED.fullmatch, marked)):
        notes.warn(
            f"Some ids in {whose} look like rounded numbers ({examples(rounded)}): a spreadsheet "
            "or R may have changed ids such as 100000. They were left as they are; restore them "
            "from the source."
        )
