"""A chip: the table that maps probes or ids to genes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path

from setsweep.common.notes import Notes
from setsweep.errors import InputError, examples
from setsweep.readers.text import tables
from setsweep.readers.text.cells import Cells
from setsweep.readers.text.columns import NOTHING, best_fitting, may_hold_ids, named_column
from setsweep.readers.text.decoding import TextOptions
from setsweep.readers.text.matching import Ids, LazyIds, find_and_tell, parts_of
from setsweep.readers.text.numbers import is_number

_SYMBOL_COLUMNS = ("gene symbol", "gene_symbol", "symbol", "hgnc_symbol", "gene_name", "gene name")
_LIKE_SYMBOLS = re.compile(r"symbol|gene.?name|^genes?$|gene.?assignment", re.IGNORECASE)
# Descriptions and sequences are not searched for ids.
_LONGEST_ID = 40


@dataclass(frozen=True)
class Chip:
    """`cells` start with the header, which is read as a row too: it matches no probe, and there
    may be none."""

    path: Path
    cells: Cells

    @cached_property
    def names(self) -> list[str]:
        names = [name.lstrip("# ") for name in tables.trimmed(self.cells.row(0))]
        # R leaves out the name of the first column.
        longer = int((self.cells.widths[1:] == len(self.cells.row(0)) + 1).sum())
        names = [""] * (2 * longer > len(self.cells)) + names
        return names + [""] * (len(names) < 2 <= int(self.cells.filled_widths.max()))

    def _column(self, place: int) -> list[str]:
        return self.cells.spelled(self.cells.column(place))

    def _first_genes(self, place: int) -> list[str]:
        return _first_genes(self._column(place))

    @cached_property
    def _first(self) -> int:
        """The first column, unless it only numbers the rows."""
        if len(self.names) < 3 or not tables.is_row_numbers(self.names[0], []):
            return 0
        numbers = [str(number) for number in range(len(self.cells))]
        return int(self._column(0)[1:] in (numbers[1:], numbers[:-1]))

    @cached_property
    def _id_columns(self) -> list[int]:
        def holds_ids(place: int) -> bool:
            name, codes = self.names[place], self.cells.column(place)[1:]
            some = self.cells.spelled(codes[:: max(len(codes) // 200, 1)])
            are_long = 2 * sum(len(gene) > _LONGEST_ID for gene in _first_genes(some)) > len(some)
            is_unnamed = len(self.names) == 2 or is_number(name)
            return not are_long and (is_unnamed or may_hold_ids(name, some))

        return list(filter(holds_ids, range(self._first, len(self.names))))

    @property
    def ids(self) -> Ids:
        """Every text in the chip, since any column could hold the data's ids."""
        return Ids(self.cells.texts[1:])

    def genes_of(
        self, ids: Sequence[str], given: tuple[str, str] | None, members: LazyIds, notes: Notes
    ) -> dict[str, list[str]]:
        """The genes of each of the data's ids. `members` gives those of the sets."""
        distinct = list(dict.fromkeys(ids))
        if given:
            key, column = (named_column(n, self.names, self.path, "--chip-columns") for n in given)
            if key == column:
                raise InputError("--chip-columns names one column twice. Give two.")
        else:
            key = self._key(Ids(distinct))
            column = self._target(key, members, notes)
        keys, cells = self._column(key), self._column(column)
        probes = list(filter(None, dict.fromkeys(keys)))
        places = find_and_tell(Ids(probes), distinct, "the data", "ids of the chip", notes).tolist()
        genes: dict[str, list[str]] = {probes[place]: [] for place in places if place >= 0}
        for probe, cell in compress(zip(keys, cells, strict=True), map(genes.__contains__, keys)):
            named, known = _genes_in(cell), genes[probe]
            # A name such as N,N-dimethylglycine is one, if the sets have it so.
            if len(named) > 1 and "///" not in cell and cell in (members() or ()):
                named = [cell]
            known += [gene for gene in named if gene not in known] if known else named
        pairs = zip(distinct, places, strict=True)
        mapped = {name: genes[probes[place]] for name, place in pairs if place >= 0}
        if not any(mapped.values()):
            raise InputError(
                f"The chip maps none of the data's rows. The data have {examples(ids)}; the chip "
                f"has {examples(probes[1:] or probes)} in {self._label(key)}, and its genes in "
                f"{self._label(column)}. Give the chip of this platform, or name its columns with "
                "--chip-columns FROM TO."
            )
        return mapped

    def _label(self, place: int) -> str:
        name = self.names[place]
        return f"column {place + 1}" + f" ({name!r})" * bool(name)

    def _rivals(self, first: int, second: int) -> InputError:
        return InputError(
            f"In {self.path}, {self._label(first)} and {self._label(second)} fit alike, but "
            "differ. Choose with --chip-columns FROM TO."
        )

    def _key(self, data: Ids) -> int:
        probes = (p for p, name in enumerate(self.names) if name.lower().startswith("probe"))
        usual = next(probes, self._first)
        places = (usual, *self._id_columns)
        return best_fitting(places, self._column, data, self._rivals)

    def _target(self, key: int, members: LazyIds, notes: Notes) -> int:
        names = [name.lower() if place != key else "" for place, name in enumerate(self.names)]
        named = [names.index(name) for name in _SYMBOL_COLUMNS if name in names]
        alike = [place for place, name in enumerate(names) if _LIKE_SYMBOLS.search(name)]
        usual = [*named, self._first + (key == self._first)][0]
        others = [place for place in self._id_columns if place not in (key, usual)]
        known = members() if others else None
        if known is None:
            chosen = [*named, *alike, usual][0]
        else:
            chosen = best_fitting([usual, *others], self._first_genes, known, self._rivals)
        notes.remark(
            f"The chip's ids are from {self._label(key)} and its genes from {self._label(chosen)}"
            + f", rather than {self._label(usual)}" * (chosen != usual)
            + " (--chip-columns)."
        )
        return chosen


def read_chip(path: Path, options: TextOptions) -> Chip:
    rows = tables.read_rows(path, options)
    chip = Chip(path, Cells.read(rows.after(tables.find_top(rows))))
    if len(chip.names) < 2:
        raise InputError(f"{path} maps no probe to a gene. It needs a column of each.")
    return chip


def _genes_in(cell: str) -> list[str]:
    """Affymetrix's assignments are records of 'accession // symbol // ...', between '///'."""
    if cell.isalnum():
        return [] if cell in NOTHING else [cell]
    if " // " in cell:
        records = (record.split(" // ") for record in cell.split("///"))
        parts = [fields[1].strip() for fields in records if len(fields) > 1]
    else:
        parts = parts_of(cell)
    return [part for part in dict.fromkeys(parts) if part not in NOTHING]


def _first_genes(cells: list[str]) -> list[str]:
    firsts = {cell: [*_genes_in(cell), ""][0] for cell in set(cells)}
    return [firsts[cell] for cell in cells]
