"""A plain zarr array, with the conventions by which xarray and netCDF pack and mask values."""

import base64
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.matrices.arrays import as_floats, from_slices, slicer
from setsweep.readers.matrices.matrix import Matrix, Request
from setsweep.readers.matrices.zarr_chunks import check_matrix_chunks
from setsweep.readers.text.decoding import lines
from setsweep_tasks.arrays import Floats

_SAMPLES = re.compile(r"sample|obs|cell|subject|patient|donor|participant", re.IGNORECASE)
_FEATURES = re.compile(r"feature|var|gene|probe|transcript|protein|voxel", re.IGNORECASE)


def read_zarr_array(array: Any, source: str, request: Request) -> Matrix:
    if not (request.feature_ids and request.sample_ids):
        raise InputError(
            f"{source} is a plain zarr array, which has no ids. Give them, one a line, with "
            "--feature-ids FILE and --sample-ids FILE."
        )
    features, samples = (
        [line.strip() for _, line in lines(Path(file), request.text) if line.strip()]
        for file in (request.feature_ids, request.sample_ids)
    )
    if sorted(array.shape) != sorted((len(features), len(samples))):
        raise InputError(
            f"{source} has the shape {array.shape}, but there are {len(features):,} feature ids "
            f"and {len(samples):,} sample ids. Give one id a line, with no header."
        )
    is_turned = array.shape[0] != len(features)
    if len(features) == len(samples):
        is_turned = _names_samples_first(array, source, request.notes)
    values = _decoded(array, source, request.notes)
    check_matrix_chunks(array, source, request.notes, values.is_fill_missing)
    rows, columns = (samples, features) if is_turned else (features, samples)
    return from_slices(source, rows, columns, slicer(values, source), request, is_turned)


def _names_samples_first(array: Any, source: str, notes: Notes) -> bool:
    """Whether a square array's rows are its samples, by the names of its dimensions."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    leanings = [
        bool(_SAMPLES.search(str(name))) - bool(_FEATURES.search(str(name)))
        for name in (names if isinstance(names, list | tuple) else ())
    ]
    if len(leanings) != 2 or leanings[0] == leanings[1]:
        notes.warn(f"{source} is square; its rows were taken to be the features.")
        return False
    notes.remark(f"{source} is square; its dimensions, {names[0]} by {names[1]}, say which way.")
    return leanings[0] > leanings[1]


@dataclass(frozen=True)
class _Decoded:
    """The array with missing-value markers, scale and offset applied to each slice."""

    array: Any
    source: str
    markers: list[float]
    scale: float
    offset: float

    @property
    def shape(self) -> Any:
        return self.array.shape

    @property
    def chunks(self) -> Any:
        return self.array.chunks

    @property
    def is_fill_missing(self) -> bool:
        fill = as_floats(np.array(self.array.fill_value or 0, self.array.dtype), self.source)
        return bool(np.isnan(self._masked(fill)))

    def _masked(self, values: Floats) -> Floats:
        # In the values' own precision, since 1e20 is another number in float32.
        with np.errstate(over="ignore"):
            return np.where(np.isin(values, np.array(self.markers, values.dtype)), np.nan, values)

    def __getitem__(self, span: slice) -> Floats:
        values = self._masked(as_floats(self.array[span], self.source))
        is_unsigned = str(self.array.attrs.get("_Unsigned")).lower() == "true"
        if is_unsigned and self.array.dtype.kind == "i":
            values %= 2.0 ** (8 * self.array.dtype.itemsize)
        if (self.scale, self.offset) == (1, 0):
            return values
        return np.asarray(values.astype(float) * self.scale + self.offset)


def _decoded(array: Any, source: str, notes: Notes) -> _Decoded:
    markers = [*_numbers(array, "_FillValue", source), *_numbers(array, "missing_value", source)]
    if array.fill_value is not None and array.dtype.kind in "iuf":
        # In format 2, xarray keeps _FillValue there. Else 0 and 1 come of zarr.zeros and zarr.ones.
        is_declared = array.metadata.zarr_format == 2 and "_ARRAY_DIMENSIONS" in array.attrs
        if is_declared or array.fill_value not in (0, 1):
            markers.append(float(array.fill_value))
    markers = sorted({marker for marker in markers if np.isfinite(marker)})
    if markers:
        listed = " and ".join(f"{marker:g}" for marker in markers)
        notes.remark(f"{source} marks missing values with {listed}.")
    scales, offsets = _numbers(array, "scale_factor", source), _numbers(array, "add_offset", source)
    if len(scales) > 1 or len(offsets) > 1 or not np.isfinite(scales + offsets).all():
        raise InputError(f"{source} needs one finite scale_factor and add_offset. Correct them.")
    scale, offset = (scales or [1.0])[0], (offsets or [0.0])[0]
    if (scale, offset) != (1, 0):
        notes.remark(
            f"{source} is packed: its values were multiplied by {scale:g}, plus {offset:g}."
        )
    return _Decoded(array, source, markers, scale, offset)


def _numbers(array: Any, key: str, source: str) -> list[float]:
    given = array.attrs.get(key)
    try:
        items = given if isinstance(given, list) else [given]
        return [_number(item) for item in items if item is not None]
    except (TypeError, ValueError, OverflowError, struct.error):
        raise InputError(
            f"The attribute {key} of {source} is {given!r}, not a number. Correct or remove it."
        ) from None


def _number(item: Any) -> float:
    if isinstance(item, str) and item.endswith("="):  # as xarray writes a float in format 3
        return float(struct.unpack("<d", base64.b64decode(item))[0])
    return float(item)
