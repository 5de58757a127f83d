"""A collection of named sets, with members as numbers into one list of names."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep_tasks.arrays import Ints

SetKey = tuple[str, str]  # its collection and its id


@dataclass(frozen=True, slots=True)
class NamedSet:
    id: str
    name: str
    collection: str
    members: Ints

    @property
    def key(self) -> SetKey:
        return self.collection, self.id


def _numbering() -> defaultdict[str, int]:
    numbers: defaultdict[str, int] = defaultdict()
    numbers.default_factory = numbers.__len__
    return numbers


@dataclass
class Collection:
    name: str
    notes: Notes
    sets: list[NamedSet] = field(default_factory=list)
    _numbers: defaultdict[str, int] = field(default_factory=_numbering)
    _namesakes: dict[str, list[NamedSet]] = field(default_factory=dict)

    @property
    def vocabulary(self) -> list[str]:
        return list(self._numbers)

    def add(self, key: str, name: str, members: Iterable[str]) -> None:
        """A second set with the same id is kept as 'id (2)', unless it is an exact copy."""
        numbers = map(self._numbers.__getitem__, filter(None, map(str.strip, members)))
        listed = np.array(list(set(numbers)), np.int32)
        listed.sort()
        namesakes = self._namesakes.setdefault(key, [])
        if any(np.array_equal(listed, other.members) for other in namesakes):
            self.notes.remark(
                f"{self.name} lists some sets twice, with the same members; each is kept once."
            )
            return
        unique, number = key, len(namesakes)
        while number and unique in self._namesakes:
            number += 1
            unique = f"{key} ({number})"
        entry = NamedSet(unique, name or key, self.name, listed)
        namesakes.append(entry)
        self._namesakes.setdefault(unique, [entry])
        self.sets.append(entry)

    def finished(self) -> "Collection":
        repeated = [key for key, namesakes in self._namesakes.items() if len(namesakes) > 1]
        if repeated:
            self.notes.warn(
                f"{self.name} gives {counted(len(repeated), 'id')} to more than one set "
                f"({examples(repeated)}). All are tested; the later ones end in (2), (3) and so on."
            )
        self._namesakes.clear()
        return self
