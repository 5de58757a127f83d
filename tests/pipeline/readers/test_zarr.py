"""Plain zarr arrays and AnnData on disk: conventions, old layouts and lost chunks."""

import base64
import struct
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import zarr
from scipy import sparse

from support.studies import refusal, succeeds

pytestmark = pytest.mark.filterwarnings("ignore:Writing zarr v2")
INGEST = ("ingest", "--data", "plain.zarr", "--feature-ids", "genes", "--sample-ids", "samples")
COUNTS = np.arange(2, 66).reshape(8, 8)
XARRAY_2 = {"_ARRAY_DIMENSIONS": ["gene", "sample"]}


def save(values, **options):
    zarr.create_array("plain.zarr", data=values, chunks=(4, 4), **options)
    for name in ("genes", "samples"):
        Path(name).write_text("".join(f"{name}{number}\n" for number in range(8)))


def ingested():
    said = succeeds(*INGEST, "--out", "study.zarr").out
    return zarr.open_array("study.zarr/values", mode="r")[:], said


def refused():
    return refusal(*INGEST, "--out", "study.zarr")


def as_xarray_writes(number):
    return base64.b64encode(struct.pack("<d", number)).decode()


@pytest.mark.parametrize(
    ("dtype", "marker", "options"),
    [
        ("f8", -9999, {"fill_value": -9999}),
        ("i2", -1, {"fill_value": -1, "zarr_format": 2}),
        ("u2", 0, {"fill_value": 0, "zarr_format": 2, "attributes": XARRAY_2}),
        ("i2", -9999, {"attributes": {"_FillValue": -9999}}),
        ("f4", 1e20, {"attributes": {"_FillValue": as_xarray_writes(1e20)}}),
        ("f4", 1e20, {"attributes": {"missing_value": [-1, 1e20]}}),
    ],
)
def test_a_marker_is_a_missing_value(dtype, marker, options):
    save(np.where(COUNTS == 20, marker, COUNTS).astype(dtype), **options)
    np.testing.assert_array_equal(ingested()[0], np.where(COUNTS == 20, np.nan, COUNTS))


@pytest.mark.parametrize("fill", [0, 1])
@pytest.mark.parametrize("version", [2, 3])
def test_the_fill_of_zeros_or_ones_is_a_value(fill, version):
    save(COUNTS - 2, fill_value=fill, zarr_format=version)
    np.testing.assert_array_equal(ingested()[0], COUNTS - 2)


def test_packed_values_are_masked_and_then_scaled():
    packing = {"scale_factor": 0.25, "add_offset": -3, "_FillValue": 20}
    save(COUNTS.astype("i2"), attributes=packing)
    np.testing.assert_array_equal(ingested()[0], np.where(COUNTS == 20, np.nan, COUNTS / 4 - 3))


def test_signed_bytes_may_be_declared_unsigned():
    save((3 * COUNTS).astype("u1").view("i1"), attributes={"_Unsigned": "true"})
    np.testing.assert_array_equal(ingested()[0], 3 * COUNTS)


@pytest.mark.parametrize("scale", ["large", [1, 2], "NaN"])
def test_a_scale_that_is_no_number_is_refused(scale):
    save(COUNTS, attributes={"scale_factor": scale})
    assert "scale_factor" in refused()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"dimension_names": ["sample", "gene"]}, COUNTS.T),
        ({"dimension_names": ["x", "probe_id"]}, COUNTS.T),
        ({"dimension_names": ["feature", "cell"]}, COUNTS),
        ({"zarr_format": 2, "attributes": {"_ARRAY_DIMENSIONS": ["obs", "var"]}}, COUNTS.T),
    ],
)
def test_dimension_names_say_which_way_a_square_array_lies(options, expected):
    save(COUNTS, **options)
    values, said = ingested()
    np.testing.assert_array_equal(values, expected)
    assert "taken to be the features" not in said


@pytest.mark.parametrize(
    ("options", "chunk"),
    [
        ({}, "c/1/0"),
        ({"zarr_format": 2}, "1.0"),
        ({"zarr_format": 2, "fill_value": None}, "1.0"),
        ({"shards": (4, 8)}, "c/1/0"),
        ({"attributes": {"_FillValue": -9999}}, "c/1/0"),
    ],
)
def test_a_lost_chunk_is_not_read_as_zeros(options, chunk):
    save(COUNTS, **options)
    Path("plain.zarr", chunk).unlink()
    assert f"lacks 1 chunk ('{chunk}')" in refused()


@pytest.mark.parametrize("fill", [np.nan, -9999])
def test_an_absent_chunk_is_missing_if_the_fill_value_says_so(fill):
    save(COUNTS.astype(float), fill_value=fill)
    Path("plain.zarr/c/1/0").unlink()
    values, said = ingested()
    assert np.isnan(values[4:, :4]).sum() == np.isnan(values).sum() == 16
    assert "taken as missing" in said


def test_a_sparse_array_may_leave_out_its_chunks_of_zeros():
    save(np.eye(8))
    values, said = ingested()
    np.testing.assert_array_equal(values, np.eye(8))
    assert "lacks 2 chunks" in said


def test_a_chunk_that_is_cut_short_is_refused():
    save(COUNTS)
    Path("plain.zarr/c/1/0").write_bytes(Path("plain.zarr/c/1/0").read_bytes()[:20])
    assert "damaged or cut short" in refused()


def write_anndata(study, kind, lost):
    obs = study.samples.assign(age=np.arange(16.0))
    anndata.AnnData(kind(study.matrix.T.to_numpy()), obs, study.matrix[[]]).write_zarr("cells.zarr")
    min(p for p in Path("cells.zarr", lost).rglob("[0-9]*") if p.is_file()).unlink()


@pytest.mark.parametrize(
    ("kind", "lost"),
    [
        (np.asarray, "X"),
        (np.asarray, "var/gene"),
        (sparse.csr_matrix, "X/data"),
        (sparse.csr_matrix, "X/indices"),
        (sparse.csc_matrix, "X/indptr"),
    ],
)
def test_anndata_that_lost_a_chunk_is_refused(study, kind, lost):
    write_anndata(study, kind, lost)
    assert f"lacks 1 chunk ('{lost}/" in study.refusal(data="cells.zarr")


def test_an_absent_chunk_of_obs_is_named(study):
    write_anndata(study, np.asarray, "obs/age")
    study.run("--covariate", "age", data="cells.zarr", samples=None)
    assert "lacks 1 chunk ('obs/age/" in study.ran.out


@pytest.mark.parametrize("is_sparse", [False, True])
def test_the_layout_of_anndata_0_6_is_read(study, is_sparse):
    values, codes = study.matrix.T.to_numpy(), (study.samples["group"] == "b").to_numpy("i1")
    with h5py.File("old.h5ad", "w") as file:
        ids = np.array(study.samples.index, "S")
        file["obs"] = np.rec.fromarrays([ids, codes], names="index,group")
        file["var"] = np.rec.fromarrays([np.array(study.matrix.index, "S")], names="index")
        file["uns/group_categories"] = np.array([b"a", b"b"])
        if is_sparse:
            for part in ("data", "indices", "indptr"):
                file[f"X/{part}"] = getattr(sparse.csr_matrix(values), part)
            file["X"].attrs.update(h5sparse_format="csr", h5sparse_shape=values.shape)
        else:
            file["X"] = values
    pd.testing.assert_frame_equal(
        study.run(data="old.h5ad", samples=None, out="old"), study.run(), check_exact=True
    )


def test_anndata_whose_parts_do_not_fit_is_refused(study):
    anndata.AnnData(study.matrix.T, obs=study.samples).write_h5ad("cells.h5ad")
    with h5py.File("cells.h5ad", "r+") as file:
        del file["X"]
        file["X"] = np.vstack([study.matrix, study.matrix]).T
    assert "16 rows in obs and 60 in var" in study.refusal(data="cells.h5ad")
    with h5py.File("cells.h5ad", "r+") as file:
        del file["obs/group"]
    assert "damaged or cut short" in study.refusal(data="cells.h5ad")
