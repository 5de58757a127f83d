"""The cells of several files as one matrix, joined by gene. One file is open at a time."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.matrices.cell_matrix import CellMatrix, Tile
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.samples.matching import find_samples
from setsweep_tasks.arrays import Ints

SAMPLE = "sample"
_ID_COLUMNS = ("gene_id", "gene_ids")
# A gene's id or name, and how often that came before in its file.
_Gene = tuple[str, int]


@dataclass(frozen=True)
class JoinedCells:
    source: str
    files: Mapping[str, Path]
    read: Callable[[str, Request], CellMatrix]

    def matrix(self, _request: Request) -> NoReturn:
        raise InputError(
            f"{self.source} holds the cells of {len(self.files):,} samples "
            f"({examples(self.files)}). To sum each one's cells, add --sum-by {SAMPLE}."
        )

    def cells(self, request: Request) -> CellMatrix:
        """A file that the sample table leaves out, such as a merged one, must not decide the
        genes."""
        names, wanted = list(self.files), request.wanted or []
        listed = find_samples(names, wanted, are_files=True)
        if not wanted or len(set(listed.values())) < len(wanted) or len(listed) == len(names):
            return self._joined(request)
        files = {names[place]: self.files[names[place]] for place in listed}
        others = examples(name for name in names if name not in files)
        request.notes.remark(f"Left out, as not in the sample table: {others}.")
        return replace(self, files=files)._joined(request)

    def _joined(self, request: Request) -> CellMatrix:
        parts = []
        for file in self.files.values():
            with self._opened(
                file, replace(request, text=replace(request.text, notes=Notes()))
            ) as part:
                parts.append(replace(part, bands=iter(())))
        genes, first = _genes_of(parts), parts[0]
        shared = self._shared(genes, request.notes)
        places = [np.array([shared.get(gene, -1) for gene in each]) for each in genes]
        kept = np.flatnonzero(places[0] >= 0).tolist()
        labels = {name: [cells[at] for at in kept] for name, cells in first.labels.items()}
        band = [first.features[at] for at in kept], self._tiles(places, len(shared), request)
        barcodes = [barcode for part in parts for barcode in part.ids]
        samples = [name for name, part in zip(self.files, parts, strict=True) for _ in part.ids]
        request.notes.remark(
            f"Joined the cells of {len(parts):,} files by gene. Each file is a {SAMPLE}: "
            f"{examples(self.files)}."
        )
        columns = _columns_of(parts) | {SAMPLE: samples}
        return CellMatrix(
            self.source, barcodes, iter([band]), columns, True, first.id_name, labels, files=samples
        )

    @contextmanager
    def _opened(self, file: Path, request: Request) -> Iterator[CellMatrix]:
        with ExitStack() as files:
            yield self.read(str(file), replace(request, files=files))

    def _shared(self, genes: Sequence[list[_Gene]], notes: Notes) -> dict[_Gene, int]:
        """A gene that a file lacks may be unexpressed there, or missing from its annotation. As
        zeros, the second kind would differ between files, so neither is kept."""
        counts = Counter(gene for each in genes for gene in each)
        shared = [gene for gene in genes[0] if counts[gene] == len(genes)]
        if lost := [name for (name, _), count in counts.items() if count < len(genes)]:
            if 2 * len(shared) < min(map(len, genes)):
                raise InputError(
                    f"The files of {self.source} have only {counted(len(shared), 'gene')} in "
                    f"common; some lack {examples(lost)}. Count all samples with one annotation."
                )
            notes.warn(
                f"Left out {counted(len(lost), 'gene')} that some files lack ({examples(lost)}). "
                "If genes were filtered in each sample, give the files from before that."
            )
        return {gene: place for place, gene in enumerate(shared)}

    def _tiles(self, places: Sequence[Ints], width: int, request: Request) -> Iterator[Tile]:
        from scipy import sparse

        first_cell, kinds = 0, dict[bool, Path]()
        for file, targets in zip(self.files.values(), places, strict=True):
            kept = np.flatnonzero(targets >= 0)
            ones = np.ones(len(kept)), (kept, targets[kept])
            to_shared, first_gene = sparse.csr_array(ones, (len(targets), width)), 0
            with self._opened(file, request) as part:
                for names, tiles in part.bands:
                    of_band = to_shared[first_gene : (first_gene := first_gene + len(names))]
                    for start, values in tiles:
                        tile = sparse.csr_array(values) @ of_band
                        if tile.nnz and file not in kinds.values():
                            _require_alike(kinds, file, tile.data)
                        yield first_cell + start, tile
            first_cell += len(part.ids)


def _require_alike(kinds: dict[bool, Path], file: Path, values: Any) -> None:
    """Only the first cells are checked for being counts, and they are all of one file."""
    kinds.setdefault(bool((values == np.rint(values)).all()), file)
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} holds whole numbers and {kinds[False]} does not, so it may be "
            "normalised. Give raw counts for every sample; --layer names a layer that has them."
        )


def _genes_of(parts: Sequence[CellMatrix]) -> list[list[_Gene]]:
    """By their ids if all files have those, since symbols repeat and change."""

    def numbered(names: Sequence[str]) -> list[_Gene]:
        seen = defaultdict[str, Iterator[int]](itertools.count)
        return [(name, next(seen[name])) for name in names]

    ids = [next((p.labels[name] for name in _ID_COLUMNS if name in p.labels), ()) for p in parts]
    return list(map(numbered, ids if all(ids) else [part.features for part in parts]))


def _columns_of(parts: Sequence[CellMatrix]) -> dict[str, Any]:
    """What the files say of their cells. A column that a file lacks is blank there."""
    import pandas as pd

    def joined(name: str) -> Any:
        each = (part.columns.get(name, [None] * len(part.ids)) for part in parts)
        return np.concatenate([pd.Series(cells).to_numpy(object) for cells in each])

    names = dict.fromkeys(name for part in parts for name in part.columns)
    return {
        f"{name}_in_file" if name.casefold() == SAMPLE else name: joined(name) for name in names
    }
