"""The digests that show a store to be as it was written. Both are part of its format."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from setsweep.common.digests import digest
from setsweep_tasks.arrays import Floats

# What formats 2 and 3 add. Each is optional, and the header's `arrays` lists those that a store
# has.
ADDED_ARRAYS = ("depths", "factors", "levels", "kept", "parts", "filled")
ADDED_KEYS = ("arrays", "within", "sum_by", "varying", "moderated")


def checksum(chunk: Floats) -> int:
    little = np.ascontiguousarray(chunk, chunk.dtype.newbyteorder("<"))
    return int.from_bytes(hashlib.sha256(little.data).digest()[:8], "little")


def fingerprint_of(header: Mapping[str, Any], array: Callable[[str], Any]) -> str:
    """Of the header's data and of every array; `checksums` stands for the values.

    `array` gives an array by its name, with text as lists. Keys are put in a fixed order, since
    JSON does not promise to keep theirs.
    """
    described = {"format": header["format"], "complete": False}
    described |= _picked(header, "shape", "chunk_rows", "annotations")
    names = ["checksums", "features", "samples"]
    if "grid" in header:
        names = ["checksums", "voxels", "members", "samples"]
        described["grid"] = _grid(header["grid"])
        described["regions"] = [
            _picked(region, "id", "name", "collection", "size") for region in header["regions"]
        ]
    if "annotations" in header:
        names.append("annotations")
    described |= _picked(header, *ADDED_KEYS)
    names += header.get("arrays", [])
    return digest(described, *map(array, names))


def _grid(grid: Mapping[str, Any]) -> dict[str, Any]:
    """Of voxels, or of a surface, which may have a volume."""
    described = _picked(grid, "shape", "affine", "codes", "suffix", "structures")
    return described | ({"volume": _grid(grid["volume"])} if grid.get("volume") else {})


def _picked(mapping: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: mapping[key] for key in keys if key in mapping}
