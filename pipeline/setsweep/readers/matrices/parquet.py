"""Parquet files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import InputError, optional_module
from setsweep.readers.matrices.arrays import (
    as_floats,
    from_slices,
    has_samples_in_rows,
    refuse_layer,
)
from setsweep.readers.matrices.long_table import HEAD, LongLayout, read_long
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Matrix, Request
from setsweep.readers.matrices.values import Piece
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
    if matrix := _read_if_long(file, str(path), request):
        return matrix
    refuse_layer(request)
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


def _read_if_long(file: Any, source: str, request: Request) -> Matrix | None:
    names = file.schema_arrow.names

    def head(place: int) -> list[str]:
        batch = next(file.iter_batches(HEAD, columns=[names[place]]), None)
        return texts(batch[0].to_pylist()) if batch else []

    def lines(places: list[int], value: int) -> Iterator[Piece]:
        wanted = [names[place] for place in (*places, value)]
        for batch in file.iter_batches(BLOCK_VALUES // 4, columns=list(dict.fromkeys(wanted))):
            values = as_floats(batch[wanted[-1]].to_numpy(zero_copy_only=False), source)
            yield [_texts(batch[name]) for name in wanted[:-1]], values[:, None]

    layout = LongLayout.of(names, head, source, request)
    return read_long(layout, lines, source, request) if layout else None


def _texts(column: Any) -> list[str]:
    """Each distinct cell is made text once."""
    coded = column.dictionary_encode()
    cells = np.array([*texts(coded.dictionary.to_pylist()), ""], object)
    return list(cells[coded.indices.fill_null(len(cells) - 1).to_numpy()])
