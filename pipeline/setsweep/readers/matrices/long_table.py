"""A long table: a line for each sample and feature, as DIA-NN, Spectronaut and Olink write it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import InputError, counted, examples
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Matrix, Request, select_samples
from setsweep.readers.matrices.non_genes import is_flag
from setsweep.readers.matrices.values import Piece
from setsweep.readers.samples.matching import find_samples
from setsweep.readers.text.cells import numbering
from setsweep.readers.text.columns import NOTHING, find_column, named_column
from setsweep_tasks.arrays import Floats, Ints

MOST_CELLS = 2**27
HEAD = 200  # the lines that show the layout
# Names without case or punctuation, the best first.
_SAMPLES = ("run", "rfilename", "filename", "rlabel", "sampleid", "sample", "samplename")
_GENES = ("genes", "pggenes", "assay", "genenames", "genename", "genesymbol", "symbol", "gene")
_UNITS = (
    *("proteingroup", "pgproteingroups", "pgproteinaccessions", "uniprot", "olinkid"),
    *("protein", "proteinid", "geneid", "feature", "featureid", "metabolite", "compound"),
)
_VALUES = (
    *("pgmaxlfq", "pgquantity", "genesmaxlfq", "npx", "logintensities", "intensity"),
    *("abundance", "quantity", "value", "count", "counts", "expression"),
)
# From the columns of text and that of the values, all lines in pieces.
Lines = Callable[[list[int], int], Iterable[Piece]]


@dataclass(frozen=True)
class LongLayout:
    """Places among the columns' `names`. The `features` together say what a line measures."""

    names: Sequence[str]
    sample: int
    features: list[int]
    value: int

    @classmethod
    def of(
        cls, names: Sequence[str], head: Callable[[int], list[str]], source: str, request: Request
    ) -> "LongLayout | None":
        """None unless the table is long. `head` gives a column's first cells."""
        plain = ["".join(filter(str.isalnum, name.casefold())) for name in names]

        def known(candidates: Sequence[str]) -> list[int]:
            return [plain.index(name) for name in candidates if name in plain]

        def repeats(place: int) -> bool:
            return len(set(cells := head(place))) < len(cells)

        given = find_column(request.id_column, names, False) if request.id_column else None
        features = known([*_GENES, *_UNITS])
        if given is not None and given not in features:
            features.append(given)
        wanted, samples, values = request.wanted or [], known(_SAMPLES), known(_VALUES)
        if not features or len(find_samples(names, wanted)) > 1:
            return None
        others = [place for place in range(len(names)) if place not in (*features, *values)]
        if wanted and (samples or values):
            samples = [p for p in (*samples, *others) if find_samples(head(p), wanted)] or samples
        if not samples or not any(map(repeats, [samples[0], *features])):
            return None
        if request.layer:
            values = [named_column(request.layer, names, source, "--layer")]
        if not values:
            raise InputError(
                f"{source} has a line for each {names[samples[0]]} and {names[features[0]]}. Name "
                f"its column of values with --layer, such as {examples(names[::-1], 6)}."
            )
        flags = [place for place, name in enumerate(names) if is_flag(name)]
        return cls(names, samples[0], [*features, *flags], values[0])


def read_long(layout: LongLayout, lines: Lines, source: str, request: Request) -> Matrix:
    samples, features, pieces = numbering(), numbering(), list[tuple[Ints, Ints, Floats]]()
    unnamed = 0
    for (ids, *texts), values in lines([layout.sample, *layout.features], layout.value):
        keys = list(zip(*texts, strict=True))
        is_named = list(map(any, keys))
        rows, columns = (
            _codes(compress(keys, is_named), features),
            _codes(compress(ids, is_named), samples),
        )
        pieces.append((rows, columns, values[is_named, 0]))
        unnamed += len(keys) - len(rows)
    names = layout.names
    if not features:
        raise InputError(f"{source} has no line with a {names[layout.features[0]]}. Add the ids.")
    if unnamed:
        request.notes.warn(
            f"Dropped {counted(unnamed, 'line')} with no {names[layout.features[0]]}."
        )
    if "" in samples:
        raise InputError(f"{source} has lines with no {names[layout.sample]}. Mend or remove them.")
    chosen = select_samples(source, list(samples), request)
    if len(features) * len(chosen) > MOST_CELLS:
        raise InputError(
            f"{source} has {len(features):,} features by {len(chosen):,} samples, past the limit "
            f"of {MOST_CELLS:,} values for a long table. Give a table of features by samples."
        )
    places = np.full(len(samples), -1)
    places[list(chosen)] = np.arange(len(chosen))
    keys, ids = list(features), list(chosen.values())
    matrix = np.full((len(keys), len(ids)), np.nan)
    for rows, columns, values in pieces:
        is_kept = (places[columns] >= 0) & ~np.isnan(values)
        cells, values = (rows[is_kept], places[columns[is_kept]]), values[is_kept]
        # A report of precursors repeats each protein's value on all of its lines.
        matrix[cells] = np.where(np.isnan(matrix[cells]), values, matrix[cells])
        for line in np.flatnonzero(matrix[cells] != values)[:1]:
            raise InputError(
                f"{source} has several values of {names[layout.value]} for "
                f"{'/'.join(filter(None, keys[cells[0][line]]))} in {ids[cells[1][line]]}. Name a "
                "column with one value for each protein with --layer, or keep one line for each."
            )
    request.notes.remark(
        f"{Path(source).name} is a long table: the values are {names[layout.value]} (--layer), "
        f"for each {names[layout.sample]} and {names[layout.features[0]]}."
    )
    first, *others = (names[place] for place in layout.features)
    named = [next((cell for cell in key if cell not in NOTHING), "") for key in keys]
    labels = {name: [key[at] for key in keys] for at, name in enumerate(others, 1)}
    step = max(BLOCK_VALUES // len(ids), 1)
    blocks = ((named[at : at + step], matrix[at : at + step]) for at in range(0, len(keys), step))
    return Matrix(source, ids, blocks, None, first, labels)


def _codes(keys: Iterable[Any], numbers: Mapping[Any, int]) -> Ints:
    return np.fromiter(map(numbers.__getitem__, keys), np.int32)
