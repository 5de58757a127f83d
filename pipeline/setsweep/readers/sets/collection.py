"""A collection of named sets, with members as numbers into one list of names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep.readers.text.cells import Cells
from setsweep_tasks.arrays import Ints
from setsweep_tasks.sets import FlatSets

SetKey = tuple[str, str]  # its collection and its id
Entry = tuple[str, str, Sequence[str]]  # a set's id, its name or nothing, and its members


@dataclass(frozen=True, slots=True)
class NamedSet:
    id: str
    name: str
    collection: str
    members: Ints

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
        return list(map(NamedSet, self.ids, self.names, repeat(self.name), members))

    def respelled(self, spell: Callable[[str], Sequence[str]]) -> "Collection":
        """With each member replaced by the ids that `spell` gives for it, if any."""
        parts = Cells.of(enumerate(map(spell, self.vocabulary)))
        owners, codes = expanded(parts, self.members.owners, self.members.members)
        vocabulary, members = _numbered(parts.texts, owners, codes, len(self.ids))
        return replace(self, vocabulary=vocabulary, members=members)


def expanded(parts: Cells, owners: Ints, codes: Ints) -> tuple[Ints, Ints]:
    """Pairs of an owner and a code, with each code replaced by the cells of that row of `parts`."""
    rows = FlatSets.sized(parts.codes, parts.widths).at(codes)
    return np.repeat(owners, rows.sizes), rows.members


def gathered(owners: Ints, numbers: Ints, count: int) -> FlatSets:
    """Group (owner, number) pairs, given as two arrays, into `count` sorted sets without
    repeats."""
    bits = int(numbers.max(initial=0)).bit_length()
    kind: Any = np.int32 if (count + 1) << bits < 2**31 else np.int64
    pairs = owners.astype(kind) << bits
    pairs |= numbers.astype(kind, copy=False)
    pairs.sort()
    if (is_repeat := pairs[1:] == pairs[:-1]).any():
        pairs = pairs[np.append(True, ~is_repeat)]
    offsets = pairs.searchsorted(np.arange(count + 1, dtype=kind) << bits)
    return FlatSets((pairs & (2**bits - 1)).astype(np.int32, copy=False), offsets)


def _numbered(
    texts: list[str], owners: Ints, codes: Ints, count: int
) -> tuple[list[str], FlatSets]:
    """The vocabulary of the non-empty texts in use, and the sets as indices into it."""
    if not codes.all():
        owners, codes = owners[codes > 0], codes[codes > 0]
    is_used = np.zeros(len(texts), bool)
    is_used[codes] = True
    numbers = (is_used.cumsum(dtype=np.int32) - 1).take(codes)
    vocabulary = [texts[code] for code in np.flatnonzero(is_used).tolist()]
    return vocabulary, gathered(owners, numbers, count)


def from_pairs(
    name: str,
    labels: Sequence[tuple[str, str]],
    texts: list[str],
    pairs: tuple[Ints, Ints],
    notes: Notes,
) -> Collection:
    """`labels` are the sets' ids and names. A pair is a place in them, and one in `texts`."""
    vocabulary, members = _numbered(texts, *pairs, len(labels))
    ids = [key for key, _ in labels]
    names = [title or key for key, title in labels]
    collection = Collection(name, ids, names, vocabulary, members)
    return collection if len(set(ids)) == len(ids) else _without_namesakes(collection, notes)


def from_entries(name: str, entries: Sequence[Entry], notes: Notes) -> Collection:
    cells = Cells.of(enumerate(members for _, _, members in entries))
    labels = [(key, title) for key, title, _ in entries]
    return from_pairs(name, labels, cells.texts, (cells.owners, cells.codes), notes)


def _without_namesakes(collection: Collection, notes: Notes) -> Collection:
    """A second set with the same id is kept as 'id (2)', unless it is an exact copy."""
    seen: dict[str, set[bytes]] = {}
    kept: dict[int, str] = {}
    for place, (key, members) in enumerate(zip(collection.ids, collection.members, strict=True)):
        namesakes, content = seen.setdefault(key, set()), members.tobytes()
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
