"""Add up cells or lanes. Only the sums and one tile are held at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from setsweep.readers.matrices.matrix import BLOCK_VALUES, Block, CellMatrix, Matrix
from setsweep.store.grouping import Grouping
from setsweep.store.not_counts import not_counts, require_counts
from setsweep.store.survey import Survey
from setsweep_tasks.arrays import Floats, Ints

# A sum hides that its cells held logs or normalised values, so the first cells are surveyed.
_CELLS_TO_SURVEY = 100


def summed(cells: CellMatrix, grouping: Grouping) -> Matrix:
    blocks = _blocks(cells, grouping)
    return Matrix(cells.source, grouping.ids, blocks, grouping.table, cells.id_name, cells.labels)


def _blocks(cells: CellMatrix, grouping: Grouping) -> Iterator[Block]:
    count, survey = len(grouping.ids), Survey(list(cells.ids[:_CELLS_TO_SURVEY]))
    # What is left out goes to one more sum, which is quicker than picking the rest.
    targets = np.where(grouping.targets < 0, count, grouping.targets)
    step = max(BLOCK_VALUES // count, 1)
    for names, tiles in cells.bands:
        sums, first = np.zeros((count + 1, len(names))), np.zeros((len(survey.samples), len(names)))
        for start, values in tiles:
            _refuse_negatives(values, cells.source)
            _add(sums, targets[start : start + values.shape[0]], values)
            if start < len(first):
                head = values[: len(first) - start]
                _add(first, start + np.arange(head.shape[0]), head)
        survey.add(names, first.T)
        for at in range(0, len(names), step):
            yield names[at : at + step], sums[:count, at : at + step].T
    if survey.means:
        require_counts(survey, cells.source, "--sum-by")


def _refuse_negatives(values: Any, source: str) -> None:
    stored = values if isinstance(values, np.ndarray) else values.data
    if (least := np.fmin.reduce(stored, None, initial=0)) < 0:
        raise not_counts(source, "--sum-by", f"there are negative values, such as {least:g}")


def _add(sums: Floats, targets: Ints, values: Any) -> None:
    """Add row i of `values`, (cells, features), to row `targets[i]` of `sums`, (sums, features)."""
    from scipy import sparse

    if isinstance(values, np.ndarray):
        present, rows = np.unique(targets, return_inverse=True)
        membership = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
        sums[present] += membership @ values
    elif values.format == "csr":
        # One sum at a time stays in the cache, which is three times as fast as scattering.
        order = np.argsort(targets, kind="stable")
        present, firsts = np.unique(targets[order], return_index=True)
        values = values[order]
        for target, span in zip(present, _spans(values.indptr[[*firsts, -1]]), strict=True):
            np.add.at(sums[target], values.indices[span], values.data[span].astype(float))
    else:
        for feature, span in enumerate(_spans(values.indptr)):
            sums[:, feature] += np.bincount(
                targets[values.indices[span]], values.data[span], len(sums)
            )


def _spans(ends: Ints) -> Iterator[slice]:
    return (slice(start, stop) for start, stop in pairwise(ends.tolist()))
