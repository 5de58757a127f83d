"""The one way in which ids are matched: of sets, chips and samples alike.

An id that has no exact match is tried in other spellings, one after another. Such a match must be
one to one among what is left over.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import repeat

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep.readers.text.ids import are_named_with_semicolons
from setsweep_tasks.arrays import Ints

# Changes many ids at once, one on each line, which is far quicker than one by one.
Respell = Callable[[str], str]


@dataclass(frozen=True)
class Spelling:
    """A way to normalise ids before comparing them. If there is a `base`, one of two ids must need
    no more than it: R spells both CD4+ and CD4- as CD4., but they must not match each other."""

    how: str
    change: Respell
    base: Respell | None = None


def replacing(pattern: str, by: str = "", flags: int = 0) -> Respell:
    return partial(re.compile(pattern, re.MULTILINE | flags).sub, by)


UNIPROT_ID = r"[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2}"
_DATABASES = (
    "entrez(?:_?gene|_?id)?|(?:ncbi[-_]?)?gene(?:_?id)?|transcript|ensembl|uniprot(?:kb)?|refseq|"
    "(?:hgnc[._])?symbol|flybase|fb|wb|wormbase|sgd|tair|zfin"
)
_unversioned = replacing(r"^(ENS[A-Z]*\d+|[NX][MRP]_\d+)\.\d+(?:_\d+)?$", r"\1")
_whole = replacing(r"^(\d+)\.0$", r"\1")
# KEGG's organisms, databases, NCBI's GFF files and STRING's taxa. HGNC: and MGI: are not among
# them, since their numbers would pass for Entrez ids.
_unprefixed = replacing(
    rf"^(?:(?!hgnc|mgi|rgd)[a-z]{{3,4}}:|(?i:{_DATABASES}):|(?i:hgnc):(?=\D)|gene-|\d+\.(?=ENS))"
)
_canonical = replacing(rf"^({UNIPROT_ID})-\d+$", r"\1")
_dotted = replacing(r"[^\w.\n]", ".")
_lettered = replacing(r"^(?=[\d_]|\.\d|[^\w.\n])", "X")
_spaced = replacing(r"[^\S\n]{2,}|[^\S\n ]", " ")


def folded(ids: str) -> str:
    return (ids if ids.isascii() and "  " not in ids else _spaced(ids)).casefold()


def _plain(ids: str) -> str:
    return folded(_whole(_unversioned(ids)))


TRAILING_ZERO = Spelling("without a trailing .0", _whole)
CASE = Spelling("regardless of case", folded)
R_NAMES = Spelling("as R spells them", lambda ids: folded(_dotted(_lettered(ids))), folded)
_OF_FEATURES = (
    Spelling("without their version numbers", _unversioned),
    TRAILING_ZERO,
    CASE,
    Spelling("without a prefix", lambda ids: _plain(_unprefixed(ids)), _plain),
    Spelling("without an isoform's number", _canonical, str),
    R_NAMES,
)
_BY_PARTS = "by one of several ids in a cell"
_ENSEMBL = r"ENS[A-Z]*\d{6,}(?:\.\d+)?"
_HAS_PARTS = re.compile(rf"[;|,]|//| \(\d+\)|{_ENSEMBL}[_: ]|[_: (]ENS")
_BETWEEN_PARTS = re.compile(r"[;|]|/{2,3}")
# A symbol with its number, as DepMap writes it, or joined to its Ensembl id.
_PAIR = re.compile(rf"(\S+) \((\d+|{_ENSEMBL})\)|({_ENSEMBL})[_: ](\S+)|(\S+)[_: ]({_ENSEMBL})")


def parts_of(cell: str) -> list[str]:
    """The ids in a cell. A comma divides only ids of one kind, since ARG5,6 is one gene."""
    if len(cell) < 80 and not _BETWEEN_PARTS.search(cell) and (pair := _PAIR.fullmatch(cell)):
        return list(filter(None, pair.groups()))
    parts: list[str] = []
    for piece in _BETWEEN_PARTS.split(cell):
        items = [part for part in map(str.strip, piece.split(",")) if part]
        is_one = len(items) > 1 and len({part[0].isdigit() for part in items}) > 1
        parts += [piece.strip()] if is_one else items
    return parts


def with_parts(ids: Sequence[str]) -> dict[int, list[str]]:
    """For each id that joins several, such as 'A;B': its index, and those ids."""
    every = "\n".join(ids)
    marks = ";|,/(" + "_: " * ("ENS" in every)
    if not any(mark in every for mark in marks):
        return {}
    marked = [place for place, name in enumerate(ids) if not name.isalnum()]
    if ";" in every and are_named_with_semicolons(ids):
        marked = [place for place in marked if not are_named_with_semicolons([ids[place]])]
    split = ((place, parts_of(ids[place])) for place in marked if _HAS_PARTS.search(ids[place]))
    return {place: parts for place, parts in split if parts != [ids[place]]}


@dataclass
class Found:
    """The result of a lookup. `places` has each name's index among the known ids, or -1. By a
    name's index, `loose` says how it matched inexactly, and `unclear` how it fits which several
    ids."""

    places: Ints
    loose: dict[int, str] = field(default_factory=dict)
    unclear: dict[int, tuple[str, list[int]]] = field(default_factory=dict)

    def settle(self, name: int, place: int, how: str) -> None:
        self.places[name], self.loose[name] = place, how
        self.unclear.pop(name, None)

    @property
    def open(self) -> list[int]:
        places: list[int] = np.flatnonzero(self.places < 0).tolist()
        return places


class Ids:
    """Known ids, among which names are looked up. Their other spellings are made on demand."""

    def __init__(
        self, ids: Sequence[str], spellings: Sequence[Spelling] = _OF_FEATURES, parts: bool = True
    ) -> None:
        self.ids, self._spellings, self._uses_parts = ids, spellings, parts
        self._exact = dict(zip(ids, range(len(ids)), strict=True))
        self._respelled: dict[Respell, list[str]] = {}

    def __len__(self) -> int:
        return len(self._exact)

    def __contains__(self, name: str) -> bool:
        return name in self._exact

    def find(self, names: Sequence[str]) -> Found:
        found = Found(np.fromiter(map(self._exact.get, names, repeat(-1)), np.int32, len(names)))
        for spelling in self._spellings:
            if waiting := found.open:
                self._try(spelling, waiting, [names[place] for place in waiting], found)
        if self._uses_parts and found.open:
            self._try_their_parts(names, found)
            self._try_our_parts(names, found)
        return found

    def count(self, names: Iterable[str]) -> int:
        """How many of the known ids these names match."""
        places = self.find([name for name in dict.fromkeys(names) if name]).places
        return len(np.unique(places[places >= 0]))

    def count_exact(self, names: Iterable[str]) -> int:
        return len(self._exact.keys() & set(names))

    def _keys(self, respell: Respell) -> list[str]:
        if respell not in self._respelled:
            self._respelled[respell] = _respell_all(respell, self.ids)
        return self._respelled[respell]

    def _try(self, spelling: Spelling, waiting: list[int], names: list[str], found: Found) -> None:
        ours, theirs = _respell_all(spelling.change, names), self._keys(spelling.change)
        shared = set(ours).intersection(theirs) - {""}
        if not shared:
            return
        fitting: dict[str, list[int]] = {}
        for place, key in enumerate(theirs):
            if key in shared:
                fitting.setdefault(key, []).append(place)
        base = spelling.base
        our_bases, their_bases = (
            (_respell_all(base, names), self._keys(base)) if base else (ours, theirs)
        )
        counts, taken = Counter(ours), set(found.places.tolist())
        for name, key, our_base in zip(waiting, ours, our_bases, strict=True):
            fits = [
                place for place in fitting.get(key, ()) if key in (our_base, their_bases[place])
            ]
            if len(fits) > 1:
                found.unclear.setdefault(name, (spelling.how, fits))
            elif fits and counts[key] == 1 and fits[0] not in taken:
                found.settle(name, fits[0], spelling.how)

    @cached_property
    def _parts(self) -> tuple["Ids", list[list[int]]]:
        """The parts of the known ids, each with the ids that stand for it best: those of the
        fewest parts, and of these the ones that name it earliest."""
        ranks: dict[str, tuple[int, int]] = {}
        best: dict[str, list[int]] = {}
        for place, parts in with_parts(self.ids).items():
            for order, part in enumerate(parts):
                rank = len(parts), order
                if part not in best or rank < ranks[part]:
                    ranks[part], best[part] = rank, [place]
                elif rank == ranks[part]:
                    best[part].append(place)
        owners = {part: places for part, places in best.items() if part not in self._exact}
        return Ids(list(owners), self._spellings, parts=False), list(owners.values())

    def _try_their_parts(self, names: Sequence[str], found: Found) -> None:
        parts, owners = self._parts
        waiting = [name for name in found.open if name not in found.unclear] if owners else []
        places = parts.find([names[name] for name in waiting]).places.tolist()
        for name, place in zip(waiting, places, strict=True):
            if place >= 0 and len(owners[place]) > 1:
                found.unclear[name] = _BY_PARTS, owners[place]
            elif place >= 0:
                found.settle(name, owners[place][0], _BY_PARTS)

    def _try_our_parts(self, names: Sequence[str], found: Found) -> None:
        waiting = found.open
        split = with_parts([names[name] for name in waiting])
        parts = list(dict.fromkeys(part for pieces in split.values() for part in pieces))
        places = dict(zip(parts, self.find(parts).places.tolist(), strict=True)) if parts else {}
        for at, pieces in split.items():
            if (place := next((places[part] for part in pieces if places[part] >= 0), -1)) >= 0:
                found.settle(waiting[at], place, _BY_PARTS)


# Gives ids that are costly to gather, or None if there are none.
LazyIds = Callable[[], Ids | None]


def _respell_all(respell: Respell, ids: Sequence[str]) -> list[str]:
    lines = "\n".join(ids)
    if lines.count("\n") >= len(ids):
        lines = "\n".join(name.replace("\n", " ") for name in ids)
    return respell(lines).split("\n")[: len(ids)]


def find_and_tell(known: Ids, names: Sequence[str], whose: str, among: str, notes: Notes) -> Ints:
    """Each name's index among the known ids, or -1. Inexact matches are reported in `notes`."""
    found = known.find(names)
    for how in dict.fromkeys(found.loose.values()):
        matched = [name for name, way in found.loose.items() if way == how]
        pairs = examples((f"{names[n]} = {known.ids[found.places[n]]}" for n in matched), 2)
        notes.remark(f"Matched {counted(len(matched), 'id')} of {whose} {how}: {pairs}.")
    for how in dict.fromkeys(way for way, _ in found.unclear.values()):
        unclear = (names[name] for name, (way, _) in found.unclear.items() if way == how)
        notes.warn(
            f"Ids of {whose} that fit several {among} {how} were not matched: {examples(unclear)}."
        )
    return found.places
