"""How the kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from setsweep_tasks.arrays import Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """numba lets a full disk or a damaged file fail the call, though it could compile instead."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file may raise anything
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The index is written first, and may now point to the code of an older source.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def compiled(function: _Function, **extra: object) -> _Function:
    """Compile a kernel that releases the GIL, and keep it on disk where that is possible."""
    options = {"nogil": True, "error_model": "numpy", **extra}
    kernel: Any = numba.njit(**options)(function)
    # RuntimeError: neither the package's folder nor the user's cache is writable.
    with suppress(RuntimeError, OSError):
        kernel._cache = _OptionalCache(function)  # where cache=True puts numba's own
    return cast(_Function, kernel)


def reordered(function: _Function) -> _Function:
    """`compiled`, with leave to reorder sums so that they use vector instructions."""
    return compiled(function, fastmath={"reassoc", "contract"})


@compiled
def aligned(room: Floats) -> Floats:
    """`room` from its first cache line on, which wastes up to 64 bytes."""
    return room[-np.int64(room.ctypes.data) % 64 // room.itemsize :]
