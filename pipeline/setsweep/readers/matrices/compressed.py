"""CSR and CSC matrices in blocks of equally many entries, from memory or from AnnData's groups."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from setsweep.readers.matrices.arrays import as_floats
from setsweep.readers.matrices.matrix import BLOCK_VALUES
from setsweep.readers.text.decoding import explained_damage

# Blocks are large, so that a sample's sum stays in the processor's cache over many of its cells.
_ENTRIES = 8 * BLOCK_VALUES
_MOST_LINES = 2**14


def compressed_blocks(matrix: Any, source: str) -> Iterator[tuple[int, Any]]:
    """Rows of CSR, or columns of CSC, as the rows of CSR blocks, each with its first one's place.

    anndata's own slicing looks up scipy's version each time, which costs more than the reading.
    """
    from scipy import sparse

    count, width = matrix.shape if matrix.format == "csr" else matrix.shape[::-1]
    with explained_damage(source):
        data, indices, pointers = (
            matrix.group[name] if hasattr(matrix, "group") else getattr(matrix, name)
            for name in ("data", "indices", "indptr")
        )
        ends, start = np.asarray(pointers[:], np.int64), 0
        if len(ends) != count + 1 or (np.diff(ends) < 0).any():
            raise ValueError("its index pointers do not fit its shape")
        while start < count:
            stop = int(ends.searchsorted(ends[start] + _ENTRIES, "right")) - 1
            stop = min(max(stop, start + 1), start + _MOST_LINES)
            span = slice(int(ends[start]), int(ends[stop]))
            values, places = data[span], indices[span]
            values = values if values.dtype.kind in "iu" else as_floats(values, source)
            block_ends = (ends[start : stop + 1] - ends[start]).astype(np.int32)
            block = sparse.csr_array((values, places, block_ends), (stop - start, width))
            block.check_format()
            yield start, block
            start = stop
