"""Files that could be read without an error, and wrongly."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import setsweep
from setsweep.errors import InputError
from support.cells import SETS, cells, sums_of

pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")

GROUPS = pd.Series(list("aaabbb"), list("123456"))
FAMILY = ["PIP1;1", "PIP1;2", "PIP1;3", "PIP2;1", "PIP2;2", "TIP1;1", "CYCB1;1"]


def counts(genes=None):
    genes = genes or [f"G{number}" for number in range(40)]
    values = np.random.default_rng(0).poisson(30, (len(genes), 6))
    return pd.DataFrame(values, pd.Index(genes, name="gene"), GROUPS.index)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found[["size", "p_value"]], expected[["size", "p_value"]])


@pytest.mark.parametrize("header", ["X{}", "{}.sorted.bam", "{}"])
@pytest.mark.parametrize(("row", "low"), [(7, [5, 2, 4, 8, 9, 3]), (0, [6, 5, 4, 3, 2, 1])])
def test_a_row_of_counts_is_never_the_header(header, row, low):
    table = counts()
    table.iloc[row] = low
    table.rename(columns=header.format).to_csv("counts.tsv", sep="\t")
    assert_same(setsweep.sweep("counts.tsv", GROUPS), setsweep.sweep(table, GROUPS))


@pytest.mark.parametrize("has_header", [True, False])
def test_nor_does_it_stand_in_for_one_that_does_not_fit(has_header):
    table = counts().set_axis(list("uvwxyz"), axis=1)
    table.iloc[0] = [5, 2, 4, 8, 1, 30]
    table.to_csv("counts.tsv", sep="\t", header=has_header)
    with pytest.raises(InputError, match="No sample of the sample table"):
        setsweep.sweep("counts.tsv", GROUPS)


def test_numbered_samples_below_a_row_of_labels_are_still_found():
    Path("counts.csv").write_text("group,a,a,a,b,b,b\n" + counts().to_csv())
    assert_same(setsweep.sweep("counts.csv", GROUPS), setsweep.sweep(counts(), GROUPS))


def with_antibodies(column="feature_types", names=("Gene Expression", "Antibody Capture")):
    """They come first, and have the names of genes."""
    genes = cells()
    values = np.hstack([np.outer(1 + (genes.obs["group"] == "a"), [90] * 6), genes.X.toarray()])
    types = {column: np.repeat(names[::-1], [6, genes.n_vars])}
    var = pd.DataFrame(types, [*genes.var_names[20:26], *genes.var_names])
    return anndata.AnnData(values, genes.obs, var)


@pytest.mark.filterwarnings("ignore:Variable names")
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize("keys", [{"sum_by": "sample", "transform": "counts"}, {}])
def test_antibodies_never_replace_genes(layout, keys):
    data = with_antibodies(*(() if keys else ("feature_type", ("GEX", "ADT"))))
    data.X = layout(data.X)
    data.write_h5ad("cells.h5ad")
    found = setsweep.sweep("cells.h5ad", None, SETS, **keys)
    assert_same(found, setsweep.sweep(cells(), None, SETS, **keys))
    assert "Left out 6 features other than genes" in " ".join(found.attrs["remarks"])


@pytest.mark.parametrize("types", [["protein_coding", "lncRNA"], ["Antibody Capture"] * 2])
def test_biotypes_and_a_file_of_one_type_are_read_whole(types):
    data = cells()
    data.var["feature_types"] = types * 60
    assert setsweep.sweep(data, sum_by="sample")["size"][0] == len(sums_of(data, "sample"))


@pytest.mark.parametrize(
    ("line", "dtype"), [("{}", np.int64), ("id{0},{0}", np.int64), ("{0}\t{0}", np.uint32)]
)
def test_matrix_market_with_plant_genes_and_unsigned_counts(line, dtype):
    table, folder = counts(FAMILY + [f"AT1G{number:05}" for number in range(30)]), Path("mtx")
    folder.mkdir()
    io.mmwrite(folder / "matrix.mtx", sparse.coo_matrix(table.to_numpy(dtype)))
    (folder / "genes.tsv").write_text("\n".join(map(line.format, table.index)))
    (folder / "barcodes.tsv").write_text("\n".join(table.columns))
    sets = {"family": FAMILY}
    assert_same(setsweep.sweep("mtx", GROUPS, sets), setsweep.sweep(table, GROUPS, sets))


@pytest.mark.parametrize(
    ("name", "start", "between"),
    [
        ("s.gmt", "S\t\t", "\t"),
        ("s.csv", "set,gene\nS,", "\nS,"),
        ("s.tsv", "set\tgenes\nS\t", ","),
    ],
)
def test_a_plant_gene_that_the_data_lack_is_not_taken_for_its_sibling(name, start, between):
    Path(name).write_text(start + between.join([*FAMILY[:5], "TIP1;2", "CYCB1;4"]) + "\n")
    table = counts(FAMILY)
    assert_same(setsweep.sweep(table, GROUPS, name), setsweep.sweep(table[:5], GROUPS))


@pytest.mark.parametrize("keys", [{"one_sample": True}, {"groups": GROUPS}])
@pytest.mark.parametrize("is_file", [True, False])
@pytest.mark.parametrize(
    ("program", "columns"),
    [
        ("DESeq2", "baseMean log2FoldChange lfcSE stat pvalue padj"),
        ("limma", "logFC AveExpr t P.Value adj.P.Val B"),
        ("edgeR", "logFC logCPM F PValue FDR"),
        ("Seurat", "p_val avg_log2FC pct.1 pct.2 p_val_adj"),
        ("scanpy", "scores logfoldchanges pvals pvals_adj"),
        ("another program", "ko_log2FC ko_pvalue oe_log2FC oe_pvalue"),
    ],
)
def test_a_table_of_results_is_not_taken_for_samples(program, columns, is_file, keys):
    table = counts().iloc[:, : len(columns.split())].set_axis(columns.split(), axis=1) / 100
    table.to_csv("table.csv")
    with pytest.raises(InputError, match=f"results of {program}"):
        setsweep.sweep("table.csv" if is_file else table, **keys)


def test_fold_changes_alone_and_samples_beside_statistics_are_read():
    changes = counts().rename(columns="logFC_{}".format)
    assert len(setsweep.sweep(changes, one_sample=True)) == 1
    counts().assign(logFC=0.5, PValue=0.1).to_csv("both.csv")
    assert_same(setsweep.sweep("both.csv", GROUPS), setsweep.sweep(counts(), GROUPS))
