"""Stores at a URL, on a file system in memory that can be made to fail."""

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from support.studies import cli, refusal, succeeds

URL = "memory://bucket/study.zarr"


@pytest.fixture(autouse=True)
def memory():
    system = fsspec.filesystem("memory")
    system.store.clear()
    yield system
    system.store.clear()


def ingest(study, url=URL):
    return "ingest", "--data", study.folder / "matrix.tsv", "--out", url


def p_values(study, url=URL):
    return list(study.run("--data", url, data=None)["p_value"])


def test_a_failed_ingest_leaves_the_store_as_it_was(study, memory):
    succeeds(*ingest(study))
    before = memory.cat(memory.find("/"))
    with (study.folder / "matrix.tsv").open("a") as file:
        file.write("G60\tbroken\n")
    assert "line 62" in refusal(*ingest(study))
    assert memory.cat(memory.find("/")) == before
    assert "line 62" in refusal(*ingest(study, "memory://bucket/other.zarr"))
    assert memory.cat(memory.find("/")) == before


def test_a_whole_store_replaces_the_earlier_one(study, memory):
    succeeds(*ingest(study))
    files = memory.find("/")
    study.matrix.iloc[10:35, :9] += 1
    study.write()
    succeeds(*ingest(study))
    assert memory.find("/") == files
    assert p_values(study) == list(study.run()["p_value"])


def test_if_the_copy_fails_the_new_store_is_named(study, memory, monkeypatch):
    succeeds(*ingest(study))
    study.matrix.iloc[10:35, :9] += 1
    study.write()
    with monkeypatch.context() as patch:
        patch.setattr(MemoryFileSystem, "cp_file", lambda *_, **__: 1 / 0)
        ran = cli(*ingest(study))
    aside = " ".join(ran.err.split()).partition("whole at ")[2].partition(": ")[0]
    assert p_values(study, aside) == list(study.run()["p_value"])
    assert "half written" in study.refusal("--data", URL, data=None)
    succeeds(*ingest(study))
    assert not [file for file in memory.find("/") if "partial" in file]


@pytest.mark.parametrize("method", ["pipe_file", "exists"])
def test_a_service_that_refuses_gives_a_message(study, monkeypatch, method):
    class ServiceError(Exception):
        pass

    def refuse(*_, **__):
        raise ServiceError("The specified bucket does not exist")

    monkeypatch.setattr(MemoryFileSystem, method, refuse)
    assert "cannot be reached: The specified bucket" in refusal(*ingest(study))
