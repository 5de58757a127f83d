"""A collection of named sets, with members as numbers into one list of names."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep.readers.text.cells import Cells
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.sets import FlatSets

SetKey = tuple[str, str]  # its collection and its id
Entry = tuple[str, str, Sequence[str]]  # a set's id, its name or nothing, and its members


class Pairs(NamedTuple):
    """Memberships: each one's set, the code of its member's text, and perhaps its weight."""

    owners: Ints
    codes: Ints
    weights: Floats | None = None

    def at(self, places: Ints | Bools) -> "Pairs":
        weights = None if self.weights is None else self.weights[places]
        return Pairs(self.owners[places], self.codes[places], weights)


@dataclass(frozen=True, slots=True)
class NamedSet:
    id: str
    name: str
    collection: str
    members: Ints
    weights: Floats | None = None

    @property
    def key(self) -> SetKey:
        return self.collection, self.id


@dataclass(frozen=True)
class Collection:
    name: str
    ids: list[str]
    names: list[str]
    vocabulary: list[str]
    members: FlatSets

    def named(self, members: FlatSets) -> list[NamedSet]:
        """Its sets as NamedSets, with `members` in place of their members."""
        weights: Iterable[Floats | None] = repeat(None)
        if members.weights is not None and (members.weights != 1).any():
            weights = np.split(members.weights, members.offsets[1:-1])
        return list(map(NamedSet, self.ids, self.names, repeat(self.name), members, weights))

    def at(self, places: Ints) -> "Collection":
        """Only these sets, and the vocabulary that they use."""
        members = self.members.at(places)
        used = members.union()
        numbers = np.zeros(len(self.vocabulary), np.int32)
        numbers[used] = np.arange(len(used))
        ids, names = (
            [texts[place] for place in places.tolist()] for texts in (self.ids, self.names)
        )
        vocabulary = [self.vocabulary[code] for code in used.tolist()]
        return Collection(self.name, ids, names, vocabulary, members.renumbered(numbers))

    def respelled(self, spell: Callable[[str], Sequence[str]]) -> "Collection":
        """With each member replaced by the ids that `spell` gives for it, if any."""
        parts = Cells.of(enumerate(map(spell, self.vocabulary)))
        old = self.members
        places, codes = expanded(parts, np.arange(len(old.members)), old.members)
        pairs = Pairs(old.owners, old.members, old.weights).at(places)._replace(codes=codes)
        vocabulary, members = _numbered(parts.texts, pairs, len(self.ids))
        return replace(self, vocabulary=vocabulary, members=members)


def expanded(parts: Cells, owners: Ints, codes: Ints) -> tuple[Ints, Ints]:
    """Pairs of an owner and a code, with each code replaced by the cells of that row of `parts`."""
    rows = FlatSets.sized(parts.codes, parts.widths).at(codes)
    return np.repeat(owners, rows.sizes), rows.members


def gathered(owners: Ints, numbers: Ints, count: int, weights: Floats | None = None) -> FlatSets:
    """Group (owner, number) pairs, given as two arrays, into `count` sorted sets without
    repeats. A pair that is repeated gets the mean of its weights."""
    bits = int(numbers.max(initial=0)).bit_length()
    kind: Any = np.int32 if (count + 1) << bits < 2**31 else np.int64
    pairs = owners.astype(kind) << bits
    pairs |= numbers.astype(kind, copy=False)
    if weights is not None:
        pairs, places, repeats = np.unique(pairs, return_inverse=True, return_counts=True)
        weights = np.bincount(places, weights, len(pairs)) / repeats
    pairs.sort()
    if (is_repeat := pairs[1:] == pairs[:-1]).any():
        pairs = pairs[np.append(True, ~is_repeat)]
    offsets = pairs.searchsorted(np.arange(count + 1, dtype=kind) << bits)
    return FlatSets((pairs & (2**bits - 1)).astype(np.int32, copy=False), offsets, weights)


def _numbered(texts: list[str], pairs: Pairs, count: int) -> tuple[list[str], FlatSets]:
    """The vocabulary of the non-empty texts in use, and the sets as indices into it."""
    owners, codes, weights = pairs if pairs.codes.all() else pairs.at(pairs.codes > 0)
    is_used = np.zeros(len(texts), bool)
    is_used[codes] = True
    numbers = (is_used.cumsum(dtype=np.int32) - 1).take(codes)
    vocabulary = [texts[code] for code in np.flatnonzero(is_used).tolist()]
    return vocabulary, gathered(owners, numbers, count, weights)


def from_pairs(
    name: str,
    labels: Sequence[tuple[str, str]],
    texts: list[str],
    pairs: tuple[Ints, Ints] | Pairs,
    notes: Notes,
) -> Collection:
    """`labels` are the sets' ids and names. A pair is a place in them, and one in `texts`."""
    vocabulary, members = _numbered(texts, Pairs(*pairs), len(labels))
    ids = [key for key, _ in labels]
    names = [title or key for key, title in labels]
    collection = Collection(name, ids, names, vocabulary, members)
    return collection if len(set(ids)) == len(ids) else _without_namesakes(collection, notes)


def from_entries(
    name: str, entries: Sequence[Entry], notes: Notes, weights: Floats | None = None
) -> Collection:
    """`weights` are those of all entries' members in turn."""
    cells = Cells.of(enumerate(members for _, _, members in entries))
    labels = [(key, title) for key, title, _ in entries]
    return from_pairs(name, labels, cells.texts, Pairs(cells.owners, cells.codes, weights), notes)


def _without_namesakes(collection: Collection, notes: Notes) -> Collection:
    """A second set with the same id is kept as 'id (2)', unless it is an exact copy."""
    seen: dict[str, set[int]] = {}
    kept: dict[int, str] = {}
    for place, (key, content) in enumerate(
        zip(collection.ids, collection.members.keys().tolist(), strict=True)
    ):
        namesakes = seen.setdefault(key, set())
        if content in namesakes:
            notes.remark(
                f"{collection.name} lists some sets twice, with the same members; each is kept "
                "once."
            )
            continue
        unique, number = key, len(namesakes)
        while number and unique in seen:
            number += 1
            unique = f"{key} ({number})"
        namesakes.add(content)
        seen.setdefault(unique, {content})
        kept[place] = unique
    if repeated := [key for key, namesakes in seen.items() if len(namesakes) > 1]:
        notes.warn(
            f"{collection.name} gives {counted(len(repeated), 'id')} to more than one set "
            f"({examples(repeated)}). All are tested; the later ones end in (2), (3) and so on."
        )
    return replace(
        collection,
        ids=list(kept.values()),
        names=[collection.names[place] for place in kept],
        members=collection.members.at(np.array(list(kept))),
    )
