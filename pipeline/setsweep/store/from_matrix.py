"""Ingest a matrix, in two passes through a scratch file."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from setsweep.config.settings import Reading
from setsweep.errors import InputError, counted
from setsweep.readers.features.chip import read_chip
from setsweep.readers.matrices.matrix import BLOCK_CELLS, Matrix, Request
from setsweep.readers.matrices.spill import Spill
from setsweep.store.features import collapsed, rows_by_feature
from setsweep.store.transforms import Survey, choose_transform
from setsweep.store.writing import Writer
from setsweep_tasks.arrays import Floats

# The rows in which HTSeq and STAR count the reads that belong to no gene.
_TALLIES = frozenset(
    [
        "__no_feature",
        "__ambiguous",
        "__too_low_aQual",
        "__not_aligned",
        "__alignment_not_unique",
        "N_unmapped",
        "N_multimapping",
        "N_noFeature",
        "N_ambiguous",
    ]
)


def write_matrix(matrix: Matrix, settings: Reading, request: Request, writer: Writer) -> None:
    notes = request.notes
    chip = read_chip(Path(settings.chip), request.text) if settings.chip else None
    ids: list[str] = []
    survey = Survey(matrix.samples)
    with closing(Spill(request.scratch)) as spill:
        for names, rows in matrix.blocks:
            if not _TALLIES.isdisjoint(names):
                notes.remark(
                    "Rows that count unassigned reads, such as __no_feature, were dropped."
                )
                rows = rows[[name not in _TALLIES for name in names]]
                names = [name for name in names if name not in _TALLIES]
            if names:
                ids += names
                survey.add(names, rows)
                spill.append(rows)
        features = list(rows_by_feature(ids, chip, settings.collapse, notes).items())
        if not features:
            raise InputError(
                f"{matrix.source} has 0 rows with an id. Give a file that holds the matrix."
            )
        transform = choose_transform(settings.transform, survey, matrix.source, notes)
        means, step = np.concatenate(survey.means), max(BLOCK_CELLS // spill.width, 1)
        kept: list[str] = []

        def blocks() -> Iterator[Floats]:
            for start in range(0, len(features), step):
                names, groups = zip(*features[start : start + step], strict=True)
                rows = collapsed(spill, groups, means, settings.collapse)
                is_kept = transform.keeps(rows)
                kept.extend(name for name, keep in zip(names, is_kept, strict=True) if keep)
                with np.errstate(invalid="ignore"):  # -inf is reported with the missing values
                    yield transform.apply(rows[is_kept].astype(dtype, copy=False))

        dtype = np.dtype(float) if settings.transform else spill.dtype
        writer.values(blocks(), len(features), spill.width, dtype)
    if len(kept) < len(features):
        dropped = f"{len(features) - len(kept):,} of {counted(len(features), 'feature')}"
        if not kept:
            raise InputError(f"{dropped} have {transform.dropped_for}. Are the values read counts?")
        notes.remark(f"Dropped {dropped} for {transform.dropped_for}.")
    writer.array("features", kept, str)
    writer.samples(matrix.samples, matrix.table)
