"""Matrices that can be sliced: DataFrames, and dense or sparse arrays in memory or on disk."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from setsweep.errors import InputError, examples
from setsweep.readers.matrices.long_table import HEAD, LongLayout, read_long
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Matrix, Request, select_samples
from setsweep.readers.matrices.non_genes import is_flag
from setsweep.readers.matrices.result_tables import refuse_results
from setsweep.readers.matrices.spill import turned
from setsweep.readers.matrices.values import Piece
from setsweep.readers.samples.matching import find_samples, no_match
from setsweep.readers.samples.table import numbered_ids
from setsweep.readers.text.columns import may_hold_ids
from setsweep.readers.text.decoding import explained_damage
from setsweep.readers.text.ids import texts
from setsweep_tasks.arrays import Floats

# Takes column indices, and yields all rows in blocks of shape (rows, those columns).
Slicer = Callable[[list[int]], Iterator[Floats]]
# Blocks are large, so that a sample's sum stays in the processor's cache over many of its cells.
_ENTRIES = 8 * BLOCK_VALUES
_MOST_LINES = 2**14


def as_floats(block: Any, source: str) -> Floats:
    dense = block.toarray() if hasattr(block, "toarray") else block
    if np.ma.isMaskedArray(dense):
        dense = np.ma.filled(dense.astype(float), np.nan)
    try:
        if np.iscomplexobj(dense):
            raise TypeError("they are complex")
        return np.asarray(dense, np.float32 if dense.dtype == np.float32 else float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The values of {source} are not real numbers: {error}.") from None


def slicer(array: Any, source: str) -> Slicer:
    return lambda places: (
        block[:, places] for _, block in float_blocks(array, source, BLOCK_VALUES)
    )


def float_blocks(array: Any, source: str, size: int) -> Iterator[tuple[int, Floats]]:
    """Dense blocks of whole rows, of about `size` values, each with its first row's index."""
    step = max(size // max(array.shape[1], 1), 1)
    # Whole chunks, so that none is unpacked twice, unless they are too large for that.
    chunk = (getattr(array, "chunks", None) or [1])[0]
    if isinstance(chunk, int) and chunk <= 32 * step:
        step = -(-step // chunk) * chunk
    for start in range(0, array.shape[0], step):
        with explained_damage(source):
            block = array[start : start + step]
        yield start, as_floats(block, source)


def has_samples_in_rows(
    source: str, rows: Sequence[str], columns: Sequence[str], wanted: Sequence[str] | None
) -> bool:
    """The orientation, from the sample ids. Features are in rows unless the ids say otherwise."""
    if wanted is None:
        return False
    across, down = len(find_samples(columns, wanted)), len(find_samples(rows, wanted))
    if not across and not down:
        refuse_results(source, columns)
        raise no_match(source, wanted, columns, rows)
    return down > across


def from_slices(
    source: str,
    rows: Sequence[str],
    columns: Sequence[str],
    slices: Slicer,
    request: Request,
    samples_in_rows: bool | None = None,
) -> Matrix:
    if not rows or not columns:
        raise InputError(f"{source} has {len(rows)} rows and {len(columns)} columns of values.")
    if samples_in_rows is None:
        samples_in_rows = has_samples_in_rows(source, rows, columns, request.wanted)
    chosen = select_samples(source, rows if samples_in_rows else columns, request)

    def numbered(places: list[int]) -> Iterator[tuple[slice, Floats]]:
        start = 0
        for block in slices(places):
            yield slice(start, start + len(block)), block
            start += len(block)

    if samples_in_rows:
        is_chosen = np.isin(np.arange(len(rows)), list(chosen))
        kept = (block[is_chosen[span]] for span, block in numbered(list(range(len(columns)))))
        blocks = turned(filter(len, kept), columns, request.scratch)
    else:
        blocks = ((list(rows[span]), block) for span, block in numbered(list(chosen)))
    return Matrix(source, list(chosen.values()), blocks)


def label_columns(frame: Any, id_column: str | None) -> dict[str, list[str]]:
    """The columns of a table of features that could name them."""
    given = (id_column or "").casefold()
    return {
        str(name): texts(column)
        for name, column in frame.items()
        if str(name).casefold() == given
        or is_flag(str(name))
        or (column.dtype.kind != "b" and may_hold_ids(str(name), texts(column.iloc[:20])))
    }


def refuse_layer(request: Request) -> None:
    if request.layer:
        raise InputError(
            "--layer is for AnnData, xlsx, text files and long tables, and the data are none of "
            "them. Drop it."
        )


def read_frame(frame: Any, request: Request) -> Matrix:
    from pandas.api.types import is_numeric_dtype

    names = texts(frame.columns)
    if request.missing:
        frame = frame.mask(frame.astype(object) == request.missing).infer_objects()
    source = "the DataFrame"
    if layout := LongLayout.of(names, lambda at: texts(frame.iloc[:HEAD, at]), source, request):

        def lines(places: list[int], value: int) -> list[Piece]:
            values = as_floats(frame.iloc[:, [value]].to_numpy(na_value=np.nan), source)
            return [([texts(frame.iloc[:, place]) for place in places], values)]

        return read_long(layout, lines, source, request)
    refuse_layer(request)
    samples = find_samples(names, request.wanted or ())
    is_value = np.array([is_numeric_dtype(kind) for kind in frame.dtypes], bool)
    is_value[
        [at for at, name in enumerate(names) if name == request.id_column or is_flag(name)]
    ] = False
    is_value[list(samples)] = True
    if not all(is_value):
        others = [name for name, kept in zip(names, is_value, strict=True) if not kept]
        request.notes.remark(f"Columns taken as annotation, not as values: {examples(others)}.")
    values = frame.loc[:, is_value]
    try:
        is_single = all(kind == np.float32 for kind in values.dtypes)
        array = values.to_numpy(np.float32 if is_single else float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The DataFrame's values are not all numbers: {error}.") from None
    rows, columns = texts(frame.index), texts(values.columns)
    matrix = from_slices(source, rows, columns, slicer(array, source), request)
    if has_samples_in_rows(source, rows, columns, request.wanted):
        return matrix
    labels = label_columns(frame.loc[:, ~is_value], request.id_column)
    return replace(matrix, id_name=str(frame.index.name or ""), labels=labels)


def read_array(array: Any, request: Request) -> Matrix:
    """Features by samples, named by position."""
    if len(array.shape) != 2:
        raise InputError(f"The data have the shape {array.shape}. Give features by samples.")
    count = request.label_count
    is_turned = count is not None and array.shape[1] != count == array.shape[0]
    features = [str(number) for number in range(array.shape[is_turned])]
    samples = numbered_ids(array.shape[not is_turned])
    rows, columns = (samples, features) if is_turned else (features, samples)
    return from_slices("the array", rows, columns, slicer(array, "the array"), request, is_turned)


def compressed_blocks(matrix: Any, source: str) -> Iterator[tuple[int, Any]]:
    """CSR rows or CSC columns, as CSR blocks of about `_ENTRIES` entries, with their first index.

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
