"""Trouble with numba's cache costs a compilation, never a result."""

import errno
import os
import runpy
from pathlib import Path

import numba
import pytest

from setsweep_tasks.kernels.compiling import compiled


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))


def write_source(added):
    Path("source.py").write_text(f"def add(x):\n    return x + {added}\n")


def kernel():
    """As a new process would have it."""
    return compiled(runpy.run_path(str(Path("source.py").absolute()), run_name="__main__")["add"])


def fill_the_disk(monkeypatch, ending):
    replace = os.replace

    def failing(source, target):
        if str(target).endswith(ending):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)


@pytest.mark.parametrize("ending", [".nbi", ".nbc"])
def test_a_full_disk_neither_fails_a_kernel_nor_revives_an_older_one(ending, monkeypatch):
    write_source(1)
    assert kernel()(1) == 2
    write_source(100)
    fill_the_disk(monkeypatch, ending)
    assert [kernel()(1), kernel()(1)] == [101, 101]


@pytest.mark.parametrize("ending", [".nbi", ".nbc"])
def test_a_damaged_cache_is_made_anew(ending):
    write_source(1)
    kernel()(1)
    (file,) = Path("cache").rglob(f"*{ending}")
    file.write_bytes(file.read_bytes()[:40])
    mending, mended = kernel(), kernel()
    assert [mending(1), mended(1)] == [2, 2]
    assert [len(each.stats.cache_hits) for each in (mending, mended)] == [0, 1]
