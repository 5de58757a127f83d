"""Choose the reader for a matrix."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.locations import is_url
from setsweep.errors import InputError
from setsweep.readers.matrices import annotated, arrays, delimited, gct, geo, plain_zarr, tenx
from setsweep.readers.matrices.annotated import Annotated
from setsweep.readers.matrices.matrix import Matrix, Request
from setsweep.readers.matrices.parquet import read_parquet
from setsweep.readers.matrices.parts import Parts
from setsweep.readers.text.decoding import suffix
from setsweep.readers.text.tables import read_rows

_BY_SUFFIX: dict[str, Callable[[Path, Request], Matrix | Annotated]] = {
    ".h5ad": annotated.open_h5ad,
    ".parquet": read_parquet,
    ".pq": read_parquet,
}
# For text and workbooks: the first that knows the rows reads them. The rest are plain tables.
_BY_CONTENT = (
    (gct.is_gct, gct.read_gct),
    (geo.is_series_matrix, geo.read_series_matrix),
)


def read_matrix(data: Any, request: Request) -> Matrix:
    """`data` is a location or an object."""
    if _is_tenx(data):
        raise InputError(
            f"{data} holds single cells, which are not independent samples. Sum them: give a "
            "table of the barcodes with --samples FILE, and its column of samples with --sum-by."
        )
    found = _open(data, request)
    return found.matrix(request) if isinstance(found, Annotated) else found


def read_parts(data: Any, request: Request) -> Parts:
    """Likewise, for data whose samples are to be summed."""
    if _is_tenx(data):
        if request.layer or request.feature_ids or request.sample_ids:
            raise InputError("A 10x folder takes no --layer, --feature-ids or --sample-ids.")
        return tenx.read_tenx(Path(data), request)
    found = _open(data, request)
    return found.parts() if isinstance(found, Annotated) else Parts.of(found)


def matrix_files(location: str) -> list[str]:
    """All that the matrix is read from."""
    return list(map(str, tenx.tenx_files(Path(location)))) if _is_tenx(location) else [location]


def _is_tenx(data: Any) -> bool:
    return isinstance(data, str) and not is_url(data) and tenx.is_tenx(Path(data))


def _open(data: Any, request: Request) -> Matrix | Annotated:
    if hasattr(data, "obs_names"):
        return annotated.open_anndata(data, request)
    if isinstance(data, str) and (is_url(data) or Path(data).is_dir()):
        return _read_zarr(data, request)
    kind = suffix(Path(data)) if isinstance(data, str) else None
    if request.feature_ids or request.sample_ids:
        raise InputError("--feature-ids and --sample-ids are for a plain zarr array. Drop them.")
    if request.layer and kind not in (".h5ad", ".xlsx", ".xlsm"):
        raise InputError(
            "--layer is for AnnData and xlsx files, and the data are neither. Drop it."
        )
    if kind is not None:
        return _BY_SUFFIX.get(kind, _read_rows)(Path(data), request)
    if hasattr(data, "columns"):
        return arrays.read_frame(data, request)
    array = data.tocsr() if hasattr(data, "tocsr") else data
    return arrays.read_array(array if hasattr(array, "shape") else np.array(array), request)


def _read_rows(path: Path, request: Request) -> Matrix:
    rows = read_rows(path, request.text, sheet=request.layer)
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
    return plain_zarr.read_zarr_array(node, location, request)
