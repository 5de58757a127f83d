"""Cells as they are delivered: Cell Ranger's .h5, a file for each sample, and older h5ad."""

from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from setsweep.errors import InputError
from support.cells import cells, sums_of, write_tenx
from support.needs import shared
from support.reading import inputs_of


def write_h5(data, path, genomes=()):
    """With `genomes`, as before version 3."""
    values, genes = sparse.csr_matrix(data.X.astype(np.int32)), list(data.var_names)
    ids, types = [f"ENS{gene}" for gene in genes], ["Gene Expression"] * len(genes)
    new = {"features/id": ids, "features/name": genes, "features/feature_type": types}
    texts = {"genes": ids, "gene_names": genes} if genomes else new
    with h5py.File(path, "w") as file:
        for group in map(file.create_group, genomes or ["matrix"]):
            for name, cells_of in (texts | {"barcodes": list(data.obs_names)}).items():
                group[name] = np.array(cells_of, "S")
            group.update({name: getattr(values, name) for name in ("data", "indices", "indptr")})
            group["shape"] = values.shape[::-1]


def by_sample(data):
    """Barcodes start anew in each sample, and its genes are in an order of its own."""
    for number, (name, obs) in enumerate(data.obs.groupby("sample")):
        part = data[obs.index, np.random.default_rng(number).permutation(data.n_vars)].copy()
        digits = (np.base_repr(n, 4).zfill(10) for n in range(part.n_obs))
        part.obs_names = [d.translate(str.maketrans("0123", "ACGT")) + "-1" for d in digits]
        yield name, part


def deliver(layout, folder=Path("raw")):
    """Gives the table of all cells."""
    folder.mkdir()
    for number, (name, part) in enumerate(by_sample(cells())):
        kind = layout if layout != "mixed" else ("outs", "h5", "h5ad")[number % 3]
        if kind == "outs":
            (outs := folder / name / "outs").mkdir(parents=True)
            write_tenx(part, outs / "filtered_feature_bc_matrix")
            write_tenx(part[:3], outs / "raw_feature_bc_matrix")
            (outs / "molecule_info.h5").write_text("other")
        elif kind == "h5":
            write_h5(part, folder / f"{name}_filtered_feature_bc_matrix.h5")
        elif kind == "h5ad":
            values = (sparse.csc_matrix(part.X), part.X.toarray())[number % 2]
            anndata.AnnData(values, part.obs[["type"]], part.var).write_h5ad(
                folder / f"{name}.h5ad"
            )
        else:
            write_tenx(part, Path(name))
            for file in Path(name).iterdir():
                file.rename(folder / f"GSM{100 + number}_{name}_{file.name}")
    obs = pd.concat(part.obs for _, part in by_sample(cells())).rename_axis("barcode")
    obs.groupby("sample")[["group"]].first().to_csv("samples.csv")
    return obs


def assert_sums(*keys, expected=None, **flags):
    values, inputs, said = inputs_of(**{"data": "raw", "sum_by": keys} | flags)
    expected = sums_of(cells(), *keys) if expected is None else expected
    assert values.shape == expected.shape
    np.testing.assert_array_equal(values.loc[expected.index, expected.columns], expected)
    return inputs, said


@pytest.mark.parametrize("layout", ["outs", "h5", "h5ad", "geo", "mixed"])
def test_a_file_for_each_sample_gives_each_ones_sums(layout):
    deliver(layout)
    inputs, _ = assert_sums("sample", samples="samples.csv")
    assert inputs.table.columns["group"] == list("aaabbb")
    with pytest.raises(InputError, match="add --sum-by sample"):
        inputs_of(data="raw", samples="samples.csv")


def test_patterns_choose_among_matrices():
    deliver("outs")
    for sample in Path("raw").iterdir():
        (sample / "outs/raw_feature_bc_matrix").rename(sample / "outs/other")
    with pytest.raises(InputError, match="one sample has several matrices"):
        inputs_of(data="raw", sum_by="sample")
    assert_sums("sample", data="raw/*/outs/filtered_feature_bc_matrix")


@pytest.mark.parametrize("style", ["columns", "prefix", "suffix", "own table", "by donor"])
def test_cell_types_are_found_though_barcodes_repeat(style):
    obs = deliver("h5").sample(frac=1, random_state=0)
    if style == "prefix":
        obs = obs.set_axis(obs["sample"] + "_" + obs.index).drop(columns="sample")
    elif style == "suffix":
        obs = obs.set_axis(obs.index.str[:-1] + obs["sample"]).drop(columns="sample")
    elif style == "by donor":
        obs = obs.rename(columns={"sample": "donor"})
    is_own = style == "own table"
    (obs.drop(columns="group") if is_own else obs).to_csv("cells.csv")
    tables = (
        {"cells": "cells.csv", "samples": "samples.csv"} if is_own else {"samples": "cells.csv"}
    )
    key = "donor" if style == "by donor" else "sample"
    inputs, _ = assert_sums(key, "type", expected=sums_of(cells(), "sample", "type"), **tables)
    assert inputs.table.columns["group"] == list("aaaaaabbbbbb")


def test_barcodes_without_their_sample_are_refused():
    obs = deliver("h5")
    obs[~obs.index.duplicated()][["type"]].to_csv("cells.csv")
    with pytest.raises(InputError, match="does not tell apart the cells"):
        inputs_of(data="raw", sum_by="sample", samples="cells.csv")


def test_files_keep_their_columns_and_must_share_genes_and_hold_counts():
    deliver("h5ad")
    assert_sums("sample", "type")
    part = anndata.read_h5ad("raw/d3.h5ad")
    part[:, part.var_names != "G7"].copy().write_h5ad("raw/d3.h5ad")
    _, said = assert_sums("sample", expected=sums_of(cells(), "sample").drop("G7"))
    assert "Warning: Left out 1 gene that some files lack ('G7')" in said
    anndata.AnnData(np.log1p(part.X), part.obs, part.var).write_h5ad("raw/d3.h5ad")
    with pytest.raises(InputError, match="h5ad does not, so it may be normalised"):
        inputs_of(data="raw", sum_by="sample")
    anndata.AnnData(part.X, part.obs, part.var.rename(index=str.lower)).write_h5ad("raw/d3.h5ad")
    with pytest.raises(InputError, match="0 genes in common"):
        inputs_of(data="raw", sum_by="sample")


def test_a_file_that_is_not_listed_takes_no_part():
    deliver("h5ad")
    cells()[:, :10].copy().write_h5ad("raw/merged.h5ad")
    assert "not in the sample table: 'merged'" in assert_sums("sample", samples="samples.csv")[1]


def test_a_renamed_sample_is_read_anew():
    deliver("outs")
    assert_sums("sample")
    Path("raw/d5").rename("raw/d9")
    assert_sums("sample", expected=sums_of(cells(), "sample").rename(columns={"d5": "d9"}))


@pytest.mark.parametrize("genomes", [(), ("hg19",), ("hg19", "mm10")])
def test_one_file_of_cell_ranger(genomes):
    write_h5(cells(), "cells.h5", genomes)
    cells().obs.to_csv("cells.csv")
    flags = {"data": "cells.h5", "samples": "cells.csv"}
    if len(genomes) > 1:
        with pytest.raises(InputError, match="Choose one with --layer"):
            inputs_of(sum_by="sample", **flags)
        flags["layer"] = "mm10"
    assert_sums("sample", **flags)


@pytest.mark.parametrize("name", ["1_filtered_gene_bc_matrices_h5", "3_filtered_feature_bc_matrix"])
def test_real_files_of_cell_ranger(name):
    path = shared("tool-outputs") / f"cellranger{name}.h5"
    with h5py.File(path) as file:
        (group,) = file.values()
        parts = tuple(group[part][:] for part in ("data", "indices", "indptr"))
        counts = sparse.csc_array(parts, tuple(group["shape"])).toarray()
        halves = pd.Series(
            np.arange(counts.shape[1]) % 2, group["barcodes"].asstr()[:], name="half"
        )
    halves.rename_axis("barcode").to_csv("cells.csv")
    flags = {"samples": "cells.csv", "id_column": "gene_id", "min_cells": 1}
    values = inputs_of(data=str(path), sum_by="half", **flags)[0]
    np.testing.assert_array_equal(values.T, [counts[:, half::2].sum(axis=1) for half in (0, 1)])


def test_the_rna_of_mudata_has_the_shared_columns():
    data = cells()
    with h5py.File("cells.h5mu", "w") as file:
        anndata.io.write_elem(file, "obs", data.obs.iloc[::-1])
        anndata.io.write_elem(file, "mod/prot", data[:, :5].copy())
        anndata.io.write_elem(file, "mod/rna", anndata.AnnData(data.X, data.obs[[]], data.var))
    assert_sums("sample", data="cells.h5mu")


def test_the_raw_of_anndata_0_6():
    data = cells()
    obs = np.rec.fromarrays(
        [data.obs_names, data.obs["sample"]], [("index", "S9"), ("sample", "S9")]
    )
    var = np.rec.fromarrays([data.var_names], [("index", "S9")])
    with h5py.File("old.h5ad", "w") as file:
        file.update({"obs": obs, "var": var[:5], "X": data.X[:, :5].toarray(), "raw.var": var})
        raw = file.create_group("raw.X")
        raw.update({name: getattr(data.X, name) for name in ("data", "indices", "indptr")})
        raw.attrs.update({"h5sparse_format": "csr", "h5sparse_shape": data.shape})
    assert_sums("sample", data="old.h5ad", layer="raw")
    assert "To read that, use --layer raw" in inputs_of(data="old.h5ad", sum_by="sample")[2]


def test_the_plain_groups_of_seuratdisk():
    data = cells()
    data.raw = data
    data.write_h5ad("seurat.h5ad")
    with h5py.File("seurat.h5ad", "r+") as file:
        for node in (file, file["raw"], file["raw/var"]):
            del node.attrs["encoding-type"], node.attrs["encoding-version"]
    assert_sums("sample", data="seurat.h5ad", layer="raw")


@pytest.mark.parametrize("name", ["cells.loom", "cells.rds", "cells.h5Seurat", "cells.h5"])
def test_other_files_are_told_how_to_become_h5ad(name):
    with h5py.File(name, "w") as file:
        file["matrix"] = np.ones((2, 2))
    with pytest.raises(InputError, match="h5ad"):
        inputs_of(data=name, sum_by="sample")
