"""Choose the reader for a matrix."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.locations import is_url
from setsweep.errors import InputError
from setsweep.readers.matrices import annotated, arrays, count_files, delimited, gct, geo, market
from setsweep.readers.matrices.annotated import Annotated
from setsweep.readers.matrices.cell_matrix import CellMatrix
from setsweep.readers.matrices.cell_ranger import open_h5
from setsweep.readers.matrices.joined_cells import JoinedCells
from setsweep.readers.matrices.matrix import Matrix, Request
from setsweep.readers.matrices.parquet import read_parquet
from setsweep.readers.matrices.plain_zarr import read_zarr_array
from setsweep.readers.matrices.sample_files import sample_files
from setsweep.readers.samples.matching import NoSampleError
from setsweep.readers.text.decoding import suffix
from setsweep.readers.text.tables import WORKBOOKS, read_rows

_BY_SUFFIX: dict[str, Callable[[Path, Request], Matrix | Annotated | market.Market]] = {
    ".h5": open_h5,
    ".h5ad": annotated.open_h5ad,
    ".h5mu": annotated.open_h5mu,
    ".parquet": read_parquet,
    ".pq": read_parquet,
}
_FROM_R = (
    "In R, write its counts as h5ad, with zellkonverter::writeH5AD(x, 'cells.h5ad', X_name = "
    "'counts'); a Seurat object needs x <- Seurat::as.SingleCellExperiment(x) first. Write a plain "
    "matrix with write.csv."
)
_TO_CONVERT = {
    ".loom": "Write it as h5ad: anndata.io.read_loom(FILE).write_h5ad('cells.h5ad').",
    ".h5seurat": "In R, write it as h5ad: SeuratDisk::Convert(FILE, dest = 'h5ad').",
    **dict.fromkeys((".rds", ".rda", ".rdata", ".robj", ".qs"), _FROM_R),
}
# For text and workbooks: the first that knows the rows reads them. The rest are plain tables.
_BY_CONTENT = ((gct.is_gct, gct.read_gct), (geo.is_series_matrix, geo.read_series_matrix))


def read_matrix(data: Any, request: Request) -> Matrix:
    """`data` is a path, a URL, or an object such as a DataFrame."""
    found = _open(data, request)
    return found if isinstance(found, Matrix) else found.matrix(request)


def read_cells(data: Any, request: Request) -> CellMatrix:
    """Like `read_matrix`, for cells or lanes that --sum-by adds up."""
    found = _open(data, request)
    return CellMatrix.of(found) if isinstance(found, Matrix) else found.cells(request)


def ids_along(data: Any, request: Request) -> Sequence[Sequence[str]]:
    """The ids on each axis that could be the samples', with no values read; none if the data
    cannot be opened, which their ingest will explain."""
    if isinstance(data, str) and Path(data).is_fifo():
        return []
    try:
        # Asked for no sample, every reader stops at once and says which it has.
        read_matrix(data, replace(request, wanted=[]))
    except NoSampleError as error:
        return error.sides
    except InputError:
        pass
    return []


def matrix_files(location: str, ids: tuple[str | None, str | None]) -> list[str]:
    """All that the matrix is read from. `ids` are the files of --feature-ids and --sample-ids."""
    path = Path(location)
    if not is_url(location) and not any(ids) and (samples := sample_files(path)):
        return [file for each in samples.values() for file in matrix_files(str(each), ids)]
    if not is_url(location) and market.is_market(path):
        return list(map(str, market.market_files(path, *ids)))
    if not is_url(location) and not any(ids) and count_files.is_count_folder(path):
        return list(map(str, count_files.count_files(path).values()))
    return [location]


def _open(data: Any, request: Request) -> Matrix | Annotated | market.Market | JoinedCells:
    has_ids = bool(request.feature_ids or request.sample_ids)
    path = Path(data) if isinstance(data, str) and not is_url(data) else None
    if path and suffix(path) in _TO_CONVERT and path.is_file():
        raise InputError(f"{path} is in a format that is not read. {_TO_CONVERT[suffix(path)]}")
    if path and not has_ids and (samples := sample_files(path)):
        return JoinedCells(data, samples, read_cells)
    if path and market.is_market(path):
        _refuse_missing_word(request)
        return market.open_market(path, request)
    if path and not has_ids and count_files.is_count_folder(path):
        return count_files.read_count_files(path, request)
    if isinstance(data, str) and (not path or path.is_dir()):
        _refuse_missing_word(request)
        return _read_zarr(data, request)
    if has_ids:
        raise InputError(
            "--feature-ids and --sample-ids are for a plain zarr array or Matrix Market. Drop them."
        )
    if path and suffix(path) not in _BY_SUFFIX:
        return _read_rows(path, request)
    if not hasattr(data, "columns"):
        _refuse_missing_word(request)
    if hasattr(data, "obs_names"):
        return annotated.open_anndata(data, request)
    if path:
        return _BY_SUFFIX[suffix(path)](path, request)
    if hasattr(data, "columns"):
        return arrays.read_frame(data, request)
    arrays.refuse_layer(request)
    array = data.tocsr() if hasattr(data, "tocsr") else data
    return arrays.read_array(array if hasattr(array, "shape") else np.array(array), request)


def _refuse_missing_word(request: Request) -> None:
    if request.missing:
        raise InputError(
            f"The data hold only numbers, so --missing {request.missing} does not apply. Give a "
            "number, or drop it."
        )


def _read_rows(path: Path, request: Request) -> Matrix:
    rows = read_rows(path, request.text, sheet=request.layer)
    request = replace(request, layer=None) if suffix(path) in WORKBOOKS else request
    read = next((read for knows, read in _BY_CONTENT if knows(rows)), delimited.read_table)
    return read(rows, request)


def _read_zarr(location: str, request: Request) -> Matrix | Annotated:
    import zarr

    try:
        node = zarr.open(location, mode="r")
    except (OSError, ValueError, ImportError) as error:
        raise InputError(
            f"{location} is not a zarr array, AnnData or a setsweep store ({error}), nor a 10x "
            "folder. Give the path of the matrix itself."
        ) from None
    if isinstance(node, zarr.Group):
        return annotated.open_anndata_zarr(node, location, request)
    return read_zarr_array(node, location, request)
