"""Finds the C kernel that was built at install. Without one, NumPy does its work."""

import ctypes
import json
from functools import cache
from pathlib import Path

from setsweep_tasks.kernels import building


def _path(variant: str) -> Path:
    return building.SOURCES / building.library_name(variant, _digest())


def load(variant: str) -> ctypes.CDLL | None:
    """Calls to it release the interpreter's lock."""
    try:
        return ctypes.CDLL(str(_path(variant)))
    except OSError:
        return None


def runnable_variants() -> list[str]:
    """Those that this processor can run, the fastest last. Any library can say."""
    first = next(filter(None, map(load, building.VARIANTS)), None)
    return list(building.VARIANTS)[: first.best_variant() + 1] if first else []


def why_slower() -> str:
    """Why the fastest variant for this processor is not in use; empty if it is."""
    best = (runnable_variants() or ["plain"])[-1]
    try:
        ctypes.CDLL(str(_path(best)))
    except OSError as error:
        if _path(best).exists():
            return f"the {best} C kernel cannot be loaded: {error}"
        record = building.failure_file(building.SOURCES)
        failures = json.loads(record.read_text("utf-8")) if record.exists() else {}
        reason = failures.get(best, "none was made from these sources for this kind of machine")
        return f"the {best} C kernel was not built: {' '.join(reason.split())}"
    return ""


@cache
def library() -> ctypes.CDLL | None:
    return next(filter(None, map(load, reversed(runnable_variants()))), None)


def kernel_in_use() -> str:
    """`NumPy`, or `C` and the digest of its sources. They differ in a result's last digits."""
    return f"C {_digest()}" if library() else "NumPy"


@cache
def _digest() -> str:
    return building.source_digest()
