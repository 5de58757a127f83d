"""Building and finding the C kernel, on a source that is small enough to compile at once."""

import platform
import shutil
from pathlib import Path

import pytest

from setsweep_tasks.kernels import building, loading
from support import needs


def forget():
    loading.library.cache_clear()
    loading._digest.cache_clear()


@pytest.fixture(autouse=True)
def sources(tmp_path, monkeypatch):
    for name in ("processor.c", "vectors.h"):
        shutil.copy(building.SOURCES / name, tmp_path)
    monkeypatch.setattr(building, "SOURCES", tmp_path)
    forget()
    yield tmp_path
    forget()


def test_a_library_of_other_sources_is_not_used_and_is_replaced(sources):
    needs.program("cc")
    older, _ = building.build(sources)
    assert loading.kernel_in_use() == f"C {building.source_digest()}"
    with (sources / "vectors.h").open("a") as header:
        header.write("\n")
    forget()
    assert loading.kernel_in_use() == "NumPy"
    newer, _ = building.build(sources)
    assert set(sources.glob("*.so")) == set(newer) != set(older)


@pytest.mark.parametrize(
    ("compiler", "reason"), [("no-such-compiler", "there is no C compiler"), ("false", "failed")]
)
def test_without_a_working_compiler_the_reason_is_kept(sources, monkeypatch, compiler, reason):
    monkeypatch.setenv("CC", compiler)
    assert building.build(sources)[0] == [building.failure_file(sources)]
    assert loading.kernel_in_use() == "NumPy"
    assert reason in loading.why_slower()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="elsewhere there is one variant")
@pytest.mark.parametrize("broken", building.VARIANTS)
def test_the_variants_that_built_are_kept(sources, monkeypatch, broken):
    needs.program("cc")
    Path("cc.sh").write_text(
        f'case "$*" in */{broken}) echo too old >&2; exit 1;; esac; exec cc "$@"'
    )
    monkeypatch.setenv("CC", "sh cc.sh")
    building.build(sources)
    assert len(list(sources.glob("*.so"))) == 2
    runnable = loading.runnable_variants()
    assert (loading.library() is None) == (runnable == [broken])
    assert ("too old" in loading.why_slower()) == (runnable[-1] == broken)
    monkeypatch.delenv("CC")
    assert len(building.build(sources)[0]) == 3
    assert not loading.why_slower()


def test_a_library_that_cannot_be_loaded_leaves_the_work_to_numpy(sources):
    (sources / building.library_name("plain", building.source_digest())).write_text("damaged")
    assert loading.kernel_in_use() == "NumPy"
    assert "cannot be loaded" in loading.why_slower()
