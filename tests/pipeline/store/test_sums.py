"""--sum-by: cells and lanes, from each format."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from setsweep import InputError, sweep
from setsweep.readers.matrices import annotated, arrays, market
from setsweep.store.store import Store
from support.cells import SETS, cells, sums_of, write_tenx
from support.studies import refusal, succeeds

BY_TYPE = ("--sum-by", "sample", "--sum-by", "type")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def data(monkeypatch):
    monkeypatch.setattr(annotated, "BLOCK_VALUES", 500)
    monkeypatch.setattr(arrays, "_ENTRIES", 3000)
    monkeypatch.setattr(market, "BLOCK_VALUES", 4000)
    return cells()


def ingested(*flags):
    said = succeeds("ingest", *flags, "--out", "sums.zarr").out
    store = Store.open("sums.zarr")
    return pd.DataFrame(store.chunk(0), store.features, store.samples), said


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_names=False)


@pytest.mark.parametrize(
    ("file", "layout"),
    [("c.h5ad", "tocsr"), ("c.h5ad", "tocsc"), ("c.h5ad", "toarray"), ("c.zarr", "tocsc")],
)
def test_anndata_is_summed_in_any_layout(data, file, layout):
    expected, data.X = sums_of(data, "sample", "type"), getattr(data.X, layout)()
    (data.write_zarr if "zarr" in file else data.write_h5ad)(file)
    found, said = ingested("--data", file, *BY_TYPE)
    assert_same(found, expected)
    assert "Summed 180 cells into 12 samples" in said


@pytest.mark.parametrize("layer", ["counts", "raw"])
def test_counts_are_taken_from_beside_the_logs(data, layer):
    expected = sums_of(data, "sample")
    data.raw = data
    data = data[:, :70].copy()
    data.layers["counts"], data.X = data.X, data.X.log1p()
    data.write_h5ad("c.h5ad")
    flags = ("--data", "c.h5ad", "--sum-by", "sample")
    assert "--layer raw" in refusal("ingest", *flags, "--out", "sums.zarr")
    found, _ = ingested(*flags, "--layer", layer)
    assert_same(found, expected if layer == "raw" else expected[:70])
    in_memory = sweep(data, "group", None, sum_by="sample", layer=layer)
    assert list(in_memory["size"]) == [len(found)]


def test_an_index_outside_the_matrix_is_damage(data):
    data.write_h5ad("c.h5ad")
    with h5py.File("c.h5ad", "r+") as file:
        file["X/indices"][7] = -1
    assert "damaged" in refusal("ingest", "--data", "c.h5ad", *BY_TYPE, "--out", "sums.zarr")


def test_normalised_or_scaled_cells_are_refused(data):
    counts = data.X.toarray()
    for values, cause in [
        (counts / counts.sum(axis=1, keepdims=True) * 1e4, "adds up to about 10,000"),
        (counts - counts.mean(axis=0), "negative values"),
    ]:
        data.X = values
        with pytest.raises(InputError, match=cause):
            sweep(data, "group", SETS, sum_by="sample", transform="counts")


@pytest.mark.parametrize("version", [2, 3])
def test_a_10x_folder_is_summed(data, version):
    write_tenx(data, Path("tenx"), version)
    data.obs[:5:-1].to_csv("cells.csv")
    found, said = ingested("--data", "tenx", "--samples", "cells.csv", *BY_TYPE)
    assert_same(found, sums_of(data[6:], "sample", "type"))
    assert "not in the sample table: 6 ids" in said
    assert ("Antibody Capture" in said) == (version == 3)
    assert "--sum-by" in refusal("ingest", "--data", "tenx", "--out", "other.zarr")
    assert "--samples FILE" in refusal("ingest", "--data", "tenx", *BY_TYPE, "--out", "other.zarr")


@pytest.mark.parametrize(
    ("file", "harm", "cause"),
    [
        ("matrix.mtx", lambda rows: rows[:-3], "it announces"),
        ("matrix.mtx", lambda rows: [*rows[:-1], "999 1 1"], "damaged"),
        ("matrix.mtx", lambda rows: [*rows[:-1], "9 1"], "three numbers"),
        ("matrix.mtx", lambda rows: rows[1:], "does not start with"),
        ("genes.tsv", lambda rows: ["id\tsymbol", *rows], "121 features"),
    ],
)
def test_a_damaged_10x_folder_is_refused(data, file, harm, cause):
    write_tenx(data, Path("tenx"), 2)
    data.obs.to_csv("cells.csv")
    path = Path("tenx", file)
    path.write_text("\n".join(harm(path.read_text().splitlines())))
    flags = ("--data", "tenx", "--samples", "cells.csv", *BY_TYPE)
    assert cause in refusal("ingest", *flags, "--out", "sums.zarr")


def test_lanes_are_summed_however_few(data):
    lanes = data[:14]
    lanes.to_df().T.to_csv("lanes.csv")
    lanes.obs.assign(lane=lanes.obs_names)[["sample", "lane"]].to_csv("table.csv", index=False)
    found, _ = ingested("--data", "lanes.csv", "--samples", "table.csv", "--sum-by", "sample")
    assert_same(found, sums_of(lanes, "sample"))


def test_small_sums_and_unlabelled_cells_are_left_out_and_counted(data):
    rare = data.obs_names[(data.obs["sample"] == "d1") & (data.obs["type"] == "B")]
    data.obs.loc[rare[:6], "type"] = None
    data.write_h5ad("c.h5ad")
    found, said = ingested("--data", "c.h5ad", *BY_TYPE)
    assert_same(found, sums_of(data[~data.obs_names.isin(rare)], "sample", "type"))
    assert "6 cells or lanes with no type" in said
    assert "1 sum of fewer than 10 cells (--min-cells), with 9 cells in all: 'd1/B'" in said
    assert "d1/B" in ingested("--data", "c.h5ad", *BY_TYPE, "--min-cells", 9)[0]


def test_a_column_that_varies_inside_a_sum_is_named(data):
    with pytest.raises(InputError, match="'group' varies inside the sum 'B'"):
        sweep(data, "group", SETS, sum_by="type")
    data.write_h5ad("c.h5ad")
    ingested("--data", "c.h5ad", "--sum-by", "sample")
    for keys in ({"covariate": "Quality:factor"}, {"pair": "quality"}, {"within": "quality"}):
        with pytest.raises(InputError, match="'quality' varies inside the sum 'd0'"):
            sweep("sums.zarr", "group", SETS, **keys)


def test_a_table_may_describe_the_donors(data):
    arms = pd.Series(list("xyxyx"), [f"d{number}" for number in range(5)])
    expected = sweep(sums_of(data, "sample"), arms, SETS)["p_value"]
    np.testing.assert_allclose(sweep(data, arms, SETS, sum_by="sample")["p_value"], expected)
    data.write_h5ad("c.h5ad")
    ingested("--data", "c.h5ad", "--sum-by", "sample", "--sum-by", "age")
    np.testing.assert_allclose(sweep("sums.zarr", arms, SETS)["p_value"], expected)
    with pytest.raises(InputError, match="Drop --samples"):
        sweep("sums.zarr", data.obs, SETS)


def test_another_table_of_cells_makes_another_store(data):
    data.write_h5ad("c.h5ad")
    flags = ("--data", "c.h5ad", "--samples", "cells.csv", "--within", "type")
    for level in ("T", "NK"):
        data.obs[["group"]].assign(type=np.where(data.obs["type"] == "T", level, "B")).to_csv(
            "cells.csv"
        )
        ingested(*flags)
        assert set(Store.open("sums.zarr").levels) == {"B", level}
