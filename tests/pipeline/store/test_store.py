import json
import shutil
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest
import zarr

from setsweep.errors import InputError
from setsweep.store import from_matrix, writing
from setsweep.store.checksums import ADDED_ARRAYS, ADDED_KEYS
from setsweep.store.store import FORMAT, Store
from support.needs import ROOT
from support.studies import refusal, results, snapshot, succeeds

SAMPLES = ROOT / "tests" / "data" / "format-1"


@pytest.fixture
def store(study):
    succeeds("ingest", "--data", "matrix.tsv", "--out", "study.zarr")
    return study.folder / "study.zarr"


def test_a_store_is_used_as_it_is(study, store):
    before = snapshot(store)
    pd.testing.assert_frame_equal(
        study.run(data="study.zarr", out="stored"), study.run(), check_exact=True
    )
    assert snapshot(store) == before
    assert "is used as it is" in study.refusal("--transform", "log2", data="study.zarr")


def test_a_store_is_plain_zarr(study, store):
    group = zarr.open_group(store, mode="r")
    np.testing.assert_array_equal(group["values"][:], study.matrix)
    assert list(group["samples"][:]) == list(study.matrix.columns)


def test_a_store_may_be_a_url(study):
    url = f"memory://{study.folder.name}/study.zarr"
    succeeds("ingest", "--data", "matrix.tsv", "--out", url)
    assert fsspec.filesystem("memory").exists(f"{url}/values/zarr.json")
    pd.testing.assert_frame_equal(study.run("--data", url, data=None, out="remote"), study.run())


def test_many_chunks_give_the_same_result(study, monkeypatch):
    expected = study.run()
    monkeypatch.setattr(writing, "_CHUNK_VALUES", 50)
    monkeypatch.setattr(from_matrix, "BLOCK_VALUES", 120)
    pd.testing.assert_frame_equal(study.run(out="chunked"), expected, check_exact=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"complete": False}, "half written"), ({"format": FORMAT + 1}, "Upgrade setsweep")],
)
def test_a_store_that_cannot_be_trusted_is_refused(study, store, change, cause):
    described = json.loads((store / "zarr.json").read_text())
    described["attributes"]["setsweep"] |= change
    (store / "zarr.json").write_text(json.dumps(described))
    assert cause in study.refusal(data="study.zarr")


@pytest.mark.parametrize("chunk", ["values/c/0/0", "features/c/0", "checksums/c/0"])
@pytest.mark.parametrize(
    "harm", [lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[::-1])]
)
def test_a_lost_or_changed_chunk_is_noticed(study, store, chunk, harm):
    harm(store / chunk)
    assert "is damaged" in study.refusal(data="study.zarr")


def test_a_chunk_that_changes_between_two_passes_is_noticed(store):
    opened, path = Store.open(str(store)), store / "values/c/0/0"
    np.testing.assert_array_equal(opened.chunk(0), opened.chunk(0))
    path.write_bytes(path.read_bytes()[::-1])
    with pytest.raises(InputError, match="chunk 0 is missing or changed"):
        opened.chunk(0)


def test_a_failed_ingest_leaves_the_earlier_store(study, store):
    with (study.folder / "matrix.tsv").open("a") as file:
        file.write("late\t1\n")
    before = snapshot(study.folder)
    assert "line 62" in refusal("ingest", "--data", "matrix.tsv", "--out", "study.zarr")
    assert snapshot(study.folder) == before


def test_other_files_are_never_replaced_by_a_store(study, store):
    (store / "notes.txt").write_text("mine")
    for target in (store, study.folder, study.folder / "sets.gmt"):
        assert "did not write" in refusal(
            "ingest", "--data", "matrix.tsv", "--collapse", "sum", "--out", target
        )
    assert (store / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("sample", ["1/genes", "1/images", "2/counts", "2/cells", "3/proteins"])
def test_stores_and_runs_of_each_format_still_open(sample):
    shutil.copytree(SAMPLES.parent / f"format-{sample}", "old")
    succeeds("run", "old/config.toml", "--out", "new")
    old, new = results("old/run"), results("new")
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-6)
    succeeds("report", "old/run")
    assert (
        old["top_features"][0].split()[0]
        in succeeds("show", "old/run", old["set"][0], "--figure", "set.svg").out
    )


@pytest.mark.parametrize("kind", ["counts", "cells"])
def test_stores_of_format_2_are_what_their_inputs_give(kind):
    shutil.copytree(SAMPLES.with_name("format-2") / kind, "old")
    succeeds("run", "old/config.toml", "--out", "stored")
    succeeds("run", "old/ingest.toml", "--out", "read")
    pd.testing.assert_frame_equal(results("stored"), results("read"), rtol=1e-6)


@pytest.mark.parametrize("name", [*ADDED_ARRAYS, *ADDED_KEYS])
def test_all_that_later_formats_add_is_under_the_fingerprint(name):
    sample = "format-3/proteins" if name in ("filled", "moderated") else "format-2/cells"
    shutil.copytree(SAMPLES.parent / sample, "old")
    if name in ADDED_ARRAYS:
        shutil.rmtree(Path("old/study.zarr") / name / "c")
    else:
        edit(Path("old/study.zarr/zarr.json"), lambda own: own["attributes"]["setsweep"].pop(name))
    assert "is damaged" in refusal("run", "old/config.toml", "--out", "new")


def test_a_store_that_needs_nothing_new_has_format_1(store):
    assert Store.open(str(store)).header["format"] == 1


def old_store(kind):
    shutil.copytree(SAMPLES / kind, "old")
    return Path("old/study.zarr")


def edit(path, change):
    described = json.loads(path.read_text())
    change(described)
    path.write_text(json.dumps(described))


@pytest.mark.parametrize("name", ["members", "voxels", "annotations", "samples", "checksums"])
def test_a_lost_chunk_of_any_array_of_format_1_is_noticed(name):
    shutil.rmtree(old_store("images") / name / "c")
    assert "is damaged" in refusal("run", "old/config.toml", "--out", "new")


@pytest.mark.parametrize(
    ("kind", "name"), [("genes", "features"), ("genes", "samples"), ("images", "voxels")]
)
def test_a_changed_array_is_noticed(kind, name):
    array = zarr.open_array(old_store(kind) / name, mode="r+")
    array[:] = array[:][::-1]
    assert "is damaged" in refusal("run", "old/config.toml", "--out", "new")


HEADER_HARMS = {
    "a region's size": lambda header: header["regions"][0].update(size=11),
    "the affine": lambda header: header["grid"]["affine"].reverse(),
    "the columns' names": lambda header: header["annotations"].reverse(),
    "the shape": lambda header: header.update(shape=[12, 8]),
    "no regions": lambda header: header.pop("regions"),
    "no format": lambda header: header.pop("format"),
    "no notes": lambda header: header.pop("notes"),
}


@pytest.mark.parametrize("harm", HEADER_HARMS)
def test_a_changed_header_is_noticed(harm):
    edit(
        old_store("images") / "zarr.json",
        lambda described: HEADER_HARMS[harm](described["attributes"]["setsweep"]),
    )
    assert "is damaged" in refusal("run", "old/config.toml", "--out", "new")


def test_values_of_another_type_with_the_same_bytes_are_noticed(study, store):
    edit(store / "values/zarr.json", lambda array: array.update(data_type="int64", fill_value=0))
    assert "is damaged" in study.refusal(data="study.zarr")


def test_the_order_of_a_headers_keys_does_not_matter():
    header = old_store("images") / "zarr.json"
    header.write_text(json.dumps(json.loads(header.read_text()), sort_keys=True))
    succeeds("run", "old/config.toml", "--out", "new")
    assert list(results("new")["set"]) == list(results("old/run")["set"])


def test_a_worker_reads_no_ids(study, store):
    for name in ("features", "samples"):
        shutil.rmtree(store / name)
    np.testing.assert_array_equal(Store.open(str(store)).chunk(0), study.matrix)
