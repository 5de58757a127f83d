"""Inputs and results at URLs, on fsspec's file system in memory."""

import uuid
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray

from setsweep.common.folder import open_folder
from support.screens import FLAGS, screen
from support.studies import record, refusal, results, succeeds


@pytest.fixture
def url():
    system, name = fsspec.filesystem("memory"), uuid.uuid4().hex
    system.mkdir(name)
    yield f"memory://{name}"
    system.rm(name, recursive=True)


def upload(url, *files):
    for file in files:
        fsspec.filesystem("memory").put_file(file, f"{url}/{file}")


@pytest.mark.parametrize("groups", [12, 40])
def test_a_run_from_end_to_end(tmp_path, url, groups):
    screen(tmp_path, groups).run(*FLAGS)
    upload(url, "matrix.tsv", "samples.tsv", "sets.gmt")
    files = ("--data", f"{url}/matrix.tsv", "--samples", f"{url}/samples.tsv")
    words = ("run", *files, "--sets", f"{url}/sets.gmt", *FLAGS, "--out", f"{url}/out")
    assert f"Table     {url}/out/results.tsv" in succeeds(*words, "--export", "zarr").out
    assert xarray.open_dataset(f"{url}/out/results.zarr", engine="zarr").sizes["contrast"] == groups
    assert succeeds("show", f"{url}/out", "hit").out == succeeds("show", "out", "hit").out
    succeeds("report", f"{url}/out")
    assert "Reused" in succeeds(*words).out
    fsspec.filesystem("memory").get(f"{url}/out", "copy", recursive=True)
    assert Path("copy/results.tsv").read_bytes() == Path("out/results.tsv").read_bytes()
    assert not Path("copy/results.zarr").exists()
    assert not list(Path("copy/setsweep-work").glob("staging*/*"))
    assert record("copy")["inputs"][f"{url}/sets.gmt"] in record("out")["inputs"].values()


def test_images_are_found_beside_a_table_at_a_url(url):
    nibabel, generator = pytest.importorskip("nibabel"), np.random.default_rng(0)
    names = [f"s{n}.img" for n in range(6)]
    for name in names:
        nibabel.Nifti1Pair(generator.normal(size=(3, 3, 3)), np.eye(4)).to_filename(name)
    nibabel.Nifti1Image(np.ones((3, 3, 3), np.int16), np.eye(4)).to_filename("atlas.nii")
    table = pd.DataFrame({"sample": list("abcdef"), "path": names})
    table.to_csv("t.csv", index=False)
    succeeds("run", "--samples", "t.csv", "--atlas", "atlas.nii", "--one-sample", "--out", "here")
    table.assign(path=[f"{url}/{names[0]}", *names[1:]]).to_csv("t.csv", index=False)
    upload(url, "t.csv", "atlas.nii", *names, *(name.replace("img", "hdr") for name in names))
    succeeds("run", "--samples", f"{url}/t.csv", "--atlas", f"{url}/atlas.nii", "--one-sample")
    pd.testing.assert_frame_equal(results("results"), results("here"))


def test_errors_name_the_url(study, url):
    local = study.flags(sets=None)
    assert f"{url}/none.gmt does not exist" in refusal("run", *local, "--sets", f"{url}/none.gmt")
    assert "nosuch://x/a.gmt cannot be reached" in refusal(
        "run", *local, "--sets", "nosuch://x/a.gmt"
    )
    Path("bad.tsv").write_text(Path("matrix.tsv").read_text() + "G\tbroken\n")
    upload(url, "bad.tsv")
    assert f"{url}/bad.tsv" in refusal("run", *study.flags(data=None), "--data", f"{url}/bad.tsv")


def test_a_second_run_to_a_url_is_refused(study, url):
    with open_folder(f"{url}/out"):
        assert "Another run" in refusal("run", *study.flags(out=None), "--out", f"{url}/out")
    succeeds("run", *study.flags(out=None), "--out", f"{url}/out")
