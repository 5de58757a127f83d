import gc
import os

import pytest
from hypothesis import settings

from setsweep.execution.blas import one_blas_thread
from support.studies import Study

# For the processes that tests start, and the libraries that they load later.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Each full search for garbage would go through all the libraries again."""
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


@pytest.fixture(autouse=True, scope="session")
def _one_core_for_each_test_process():
    with one_blas_thread():
        yield


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # No test may use the user's cache of named sets, or reach their providers.
    monkeypatch.setenv("SETSWEEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("SETSWEEP_MIRROR", "unreachable://nowhere")


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)
