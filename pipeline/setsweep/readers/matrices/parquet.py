"""Parquet files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from setsweep.errors import InputError, optional_module
from setsweep.readers.matrices.arrays import from_slices, has_samples_in_rows
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Matrix, Request
from setsweep.readers.text.decoding import require_file
from setsweep.readers.text.ids import texts
from setsweep_tasks.arrays import Floats


def read_parquet(path: Path, request: Request) -> Matrix:
    parquet = optional_module("pyarrow.parquet", "formats", "Reading Parquet")
    from pyarrow import ArrowException, types

    require_file(path)
    try:
        file = parquet.ParquetFile(path)
    except (ArrowException, OSError) as error:
        raise InputError(f"{path} is not a sound Parquet file: {error}") from None
    schema = file.schema_arrow
    numeric = [f.name for f in schema if types.is_floating(f.type) or types.is_integer(f.type)]
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    named = [name for name in index if isinstance(name, str)]
    others = [name for name in schema.names if name not in set(numeric)]
    is_numbering = named == ["__index_level_0__"] and named[0] in numeric and bool(others)
    key = (others if is_numbering else named + others + schema.names)[0]
    columns = [name for name in numeric if name not in (key, *named, request.id_column)]

    def slices(places: list[int]) -> Iterator[Floats]:
        names = [columns[place] for place in places]
        for batch in file.iter_batches(max(4 * BLOCK_VALUES // len(names), 1), columns=names):
            yield np.column_stack(
                [batch[name].to_numpy(zero_copy_only=False) for name in names]
            ).astype(float)

    def text_of(name: str) -> list[str]:
        return texts(file.read([name])[name].to_pylist())

    source, ids = str(path), text_of(key)
    matrix = from_slices(source, ids, columns, slices, request)
    if has_samples_in_rows(source, ids, columns, request.wanted):
        return matrix
    taken = {key, *columns}
    labels = {name: text_of(name) for name in schema.names if name not in taken}
    return replace(matrix, id_name=key, labels=labels)
