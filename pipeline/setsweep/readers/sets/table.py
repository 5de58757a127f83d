"""A table of sets and members, and what its header's words mean."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from setsweep.readers.text import tables
from setsweep.readers.text.cells import Cells
from setsweep.readers.text.columns import NOTHING, words_of
from setsweep.readers.text.numbers import is_number
from setsweep_tasks.arrays import Bools, Ints

# As GO:0005000, R-HSA-109582, hsa00010 and WP4846 are.
ACCESSION = re.compile(r"(?:[a-z]+:)?[A-Za-z][A-Za-z-]{0,9}(?::\d+|[_-]?\d{3,})(?:\.\d+)?")
ENOUGH = 120  # letters of a cell, to tell whether it names a feature
MEMBER_WORDS = ("gene", "symbol", "member", "feature", "target", "entrez", "ensembl", "probe")
# From the surest to those that often name where a set is from, or something of a gene.
_SET_WORDS = (
    {"set", "geneset", "gs", "signature"},
    {"term", "pathway", "go", "ontology", "kegg", "reactome", "hpo"},
    {"module", "cluster", "celltype", "tf", "regulon", "regulator", "complex", "phenotype"},
    {"source", "category", "region", "group", "family", "disease"},
)
_ABOUT_SETS = frozenset(
    {"evidence", "qualifier", "domain", "namespace", "aspect", "definition", "url", "link"}
    | {"pmid", "pubmed", "geoid", "exact", "cat", "subcat", "collection", "subcollection"}
    | {"species", "organism", "tax", "version", "size", "count", "weight", "score", "level"}
)


def set_rank(name: str) -> int | None:
    """How surely a column of this name holds the sets: 0 is the surest."""
    written = words_of(name)
    singular = (word.removesuffix("s") for word in written)
    words = {*written, *singular, *map("".join, pairwise(written))}
    words |= {word.removesuffix(end) for word in words for end in ("id", "name")}
    if is_about_sets(name):
        return None
    return next((rank for rank, known in enumerate(_SET_WORDS) if words & known), None)


def is_about_sets(name: str) -> bool:
    """Whether a header names a property of sets, such as evidence or size, and not the sets."""
    return not _ABOUT_SETS.isdisjoint(words_of(name))


@dataclass(frozen=True)
class Table:
    """Without a header, its names are empty."""

    names: list[str]
    body: Cells
    _values: dict[int, list[str]] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, cells: Cells, is_headed: bool) -> "Table":
        if not is_headed:
            return cls([""] * max(int(np.bincount(cells.widths).argmax()), 2), cells)
        names, body = tables.trimmed(cells.row(0)), cells.below(1)
        # R leaves out the name of the first column.
        is_short = 2 * int((body.widths == cells.widths[0] + 1).sum()) > len(body)
        is_short = is_short and bool(body.filled_widths.max() > len(names))
        return cls([""] * is_short + [name.lstrip("# ") for name in names], body)

    def column(self, place: int) -> Ints:
        return self.body.column(place)

    def values(self, place: int) -> list[str]:
        """A column's distinct texts, without blanks and placeholders."""
        if place not in self._values:
            distinct = self.body.distinct(self.column(place))
            self._values[place] = [text for text in distinct if text not in NOTHING]
        return self._values[place]

    def label(self, place: int) -> str:
        if self.names[place]:
            return repr(self.names[place])
        return f"column {place + 1}" + "".join(f" ({v[:30]!r})" for v in self.values(place)[:1])

    def determines(self, place: int, other: int) -> bool:
        """Whether column `other` is, for nearly all rows, a function of column `place`."""
        first, second = self.column(place), self.column(other)
        is_filled = (first > 0) & (second > 0)
        pairs = np.unique(first[is_filled].astype(np.int64) << 32 | second[is_filled])
        covers = len(pairs) and is_filled.sum() >= 0.9 * np.count_nonzero(second)
        return bool(covers) and len(pairs) <= 1.05 * len(np.unique(first[is_filled]))


def _shape(cell: str) -> str:
    """The kind of a cell: link, number or accession. It is empty for plain words."""
    if "://" in cell:
        return "link"
    if is_number(cell):
        return "number"
    return "accession" if ACCESSION.fullmatch(re.split("[;|, ]", cell, maxsplit=1)[0]) else ""


def has_header(cells: Cells, is_feature: Bools, columns: tuple[str, str] | None) -> bool:
    row, codes = cells.row(0), cells.codes[: cells.widths[0]]
    if tables.is_comment(row) or not all(map(str.isdecimal, columns or ())):
        return True
    body = cells.below(1)
    for place, cell in enumerate(row[:50]):
        if _shape(cell) and _shape(cell) in map(_shape, body.distinct(body.column(place))[:20]):
            return False
    named = [cell for cell in row if not any(map(str.isdigit, cell))]
    is_member = [any(word in cell.lower() for word in MEMBER_WORDS) for cell in named]
    if is_feature[codes].any():
        # SET is a gene too.
        found = [cell for cell, code in zip(row, codes, strict=True) if is_feature[code]]
        return any(is_member) and all(set_rank(cell) is not None for cell in found)
    recurs = any(code and (body.column(p) == code).any() for p, code in enumerate(codes[:50]))
    if any(is_member):
        return not recurs or any(set_rank(cell) is not None for cell in named)
    is_ragged = len(set(cells.widths.tolist())) > 2
    if recurs or is_ragged or tables.width_of(row) < 2:
        return False
    return len(body) > 0 and bool(is_feature.any())
