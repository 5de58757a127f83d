"""Match the members of sets to the features of the data, only where that is safe."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, examples
from setsweep.readers.sets.collection import Collection, NamedSet, gathered
from setsweep.readers.text.matching import Ids, find_and_tell
from setsweep_tasks.arrays import Ints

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
    """Sets whose members are rows of the store, and how many members their files `listed`."""

    sets: list[NamedSet]
    listed: int

    @property
    def found(self) -> int:
        return sum(len(entry.members) for entry in self.sets)


def match_sets(collections: Sequence[Collection], features: list[str], notes: Notes) -> Matched:
    _warn_of_spreadsheets(features, "the data", notes)
    if not collections:
        everything = NamedSet(
            "all", "all features", "all", np.arange(len(features), dtype=np.int32)
        )
        return Matched([everything], len(features))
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
    return Matched(sets, listed)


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
        notes.warn(
            f"Only {share:.0%} of the members of {collection.name} are "
            f"in the data. Not found: {lost}. Check that the species and the kind of id agree."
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
