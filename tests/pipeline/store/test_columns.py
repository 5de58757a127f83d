"""The columns of matrices and sample tables are chosen by what fits, or by a flag."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from setsweep import InputError, sweep
from setsweep.readers.matrices import values
from support.reading import inputs_of, matrix_in
from support.studies import gmt

FILES = {"data": "matrix.tsv", "samples": "samples.tsv", "sets": "sets.gmt"}


def read(objects=None, **keys):
    return inputs_of(objects, **FILES | keys)


def annotated(study):
    ids = pd.Index([f"ENSG{number:05}" for number in range(60)], name="gene_id")
    return study.matrix.set_axis(ids), pd.DataFrame({"symbol": study.matrix.index}, ids)


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_names=False, check_exact=True)


@pytest.mark.parametrize("form", ["tsv", "parquet", "h5ad", "frame"])
def test_features_go_by_the_column_that_fits_the_sets(study, form):
    matrix, about = annotated(study)
    about.join(matrix).to_csv("m.tsv", sep="\t")
    matrix.join(about).to_parquet("m.parquet")
    anndata.AnnData(matrix.T, var=about).write_h5ad("m.h5ad")
    objects = {"data": about.join(matrix)} if form == "frame" else {}
    found, _, said = read(objects, data=f"m.{form}")
    same(found, study.matrix)
    assert "Features are named by the column 'symbol'" in said
    same(read(objects, data=f"m.{form}", id_column="gene_id")[0], matrix)


def test_a_store_is_reused_only_for_the_sets_that_chose_its_ids(study):
    matrix, about = annotated(study)
    about.join(matrix).to_csv("m.tsv", sep="\t")
    Path("ids.gmt").write_text(gmt({"S": matrix.index[:9]}))
    first, second, again = (
        read(data="m.tsv", sets=f"{s}.gmt")[1].store for s in ("sets", "ids", "ids")
    )
    assert (first.features[0], second.features[0]) == ("G0", "ENSG00000")
    assert first.location != second.location == again.location
    assert read()[1].store.header["source"] == read(sets="ids.gmt")[1].store.header["source"]


def test_lengths_are_not_taken_for_entrez_ids(study):
    numbers = [str(100 + number) for number in range(60)]
    Path("sets.gmt").write_text(gmt({"S": numbers}))
    study.matrix.assign(tx_len=numbers).to_csv("matrix.tsv", sep="\t")
    assert read()[0].index[0] == "G0"
    study.matrix.assign(Entrez_Gene_Id=["NA", *numbers[1:]]).to_csv("matrix.tsv", sep="\t")
    assert list(read()[0].index[:2]) == ["G0", "101"]


def test_two_columns_of_different_genes_are_named(study):
    matrix, about = annotated(study)
    about.assign(nearest=about["symbol"].to_numpy()[::-1]).join(matrix).to_csv("matrix.tsv")
    with pytest.raises(InputError, match=r"'symbol' and 'nearest'.*--id-column"):
        read()


@pytest.mark.parametrize("turn", [lambda m: m, lambda m: m.T])
def test_samples_come_from_the_column_that_the_data_have(study, turn):
    turn(study.matrix).to_csv("matrix.tsv", sep="\t")
    ids = list(study.samples.index)
    table = study.samples.assign(Run=[f"SRR{n}" for n in range(16)], name=ids).set_index("Run")
    table.to_csv("samples.tsv")
    _, inputs, said = read()
    assert inputs.table.ids == ids
    assert "the column 'name' of the sample table" in said
    assert read(data=inputs.store.location)[1].table.ids == ids
    table.assign(partner=ids[::-1]).to_csv("samples.tsv")
    with pytest.raises(InputError, match=r"'name' and 'partner'.*--sample-column"):
        read()
    assert read(sample_column="partner")[1].table.ids == ids[::-1]


def test_a_samples_rows_are_merged_where_the_columns_in_use_agree(study):
    lanes = pd.concat([study.samples.assign(lane=lane) for lane in (1, 2)])
    lanes.to_csv("samples.tsv")
    table = read()[1].table
    assert (table.ids, list(table.columns)) == (list(study.samples.index), ["sample", "group"])
    with pytest.raises(InputError, match="rows of 's00' differ in 'lane'"):
        read(covariate="lane:factor")


def test_one_measure_among_several_is_named_with_a_flag(study):
    intensities = study.matrix.add_prefix("LFQ intensity ")
    intensities.to_csv("matrix.tsv")
    same(read()[0], study.matrix)
    intensities.join((study.matrix * 2).add_prefix("Intensity ")).to_csv("matrix.tsv")
    with pytest.raises(InputError, match="--layer and one of 'lfq intensity', 'intensity'"):
        read()
    same(read(layer="Intensity")[0], study.matrix * 2)
    same(read(layer="LFQ intensity", samples=None)[0], study.matrix)
    study.samples.rename(index="LFQ intensity {}".format).to_csv("samples.tsv")
    same(read(layer="LFQ intensity")[0], intensities)


def test_decoys_and_contaminants_are_warned_of(study):
    study.matrix.rename(index={"G58": "REV__Q1", "G59": "CON__P02769"}).to_csv("matrix.tsv")
    assert "Warning: MaxQuant marks 2 rows" in read()[2]


def test_a_missing_header_is_named_and_a_second_one_skipped(study):
    study.matrix.to_csv("matrix.tsv", header=False)
    with pytest.raises(InputError, match="the header is missing"):
        read()
    assert "Warning: The first line of matrix.tsv holds only numbers" in read(samples=None)[2]
    header, *lines = study.matrix.to_csv().splitlines()
    Path("matrix.tsv").write_text("\n".join([header, "id" + ",normalized_count" * 16, *lines]))
    same(read()[0], study.matrix)


@pytest.mark.parametrize(("scale", "transform"), [(1e6, "log2"), (None, None)])
def test_zeros_that_stand_apart_are_warned_of_and_may_be_missing(study, scale, transform):
    study.matrix = study.matrix * scale if scale else study.matrix + 20
    study.matrix.iloc[3, 4] = 0
    study.write()
    assert "use --missing 0" in read(transform=transform)[2]
    found, _, said = read(transform=transform, missing=0)
    assert np.argwhere(found.isna().to_numpy()).tolist() == [[3, 4]]
    assert "Warning" not in said


def test_the_zeros_of_counts_are_no_cause_for_that(study):
    study.matrix = (study.matrix - 5).clip(0).round() ** 5
    study.write()
    assert "--missing" not in read(transform="log2")[2]


def test_a_row_of_totals_is_dropped_only_if_it_is_the_sum(study):
    for total, height in ((study.matrix.sum(), 60), (study.matrix.mean(), 61)):
        pd.concat([study.matrix, total.to_frame("Total").T]).to_csv("matrix.tsv")
        assert len(read()[0]) == height


def test_points_that_may_group_thousands_are_warned_of():
    Path("m.tsv").write_text("gene\ta\tb\nA\t367\t1.192\nB\t12.050\t4\n")
    assert "1.192 were read as fractions" in matrix_in("m.tsv")[1]


def test_a_word_may_mean_missing(study):
    frame = study.matrix.astype(object)
    frame.iloc[3, 4] = "Filtered"
    frame.to_csv("matrix.tsv")
    with pytest.raises(InputError, match="name the word with --missing"):
        read()
    for objects in ({}, {"data": frame}):
        assert read(objects, missing="Filtered")[0].isna().sum().sum() == 1


@pytest.mark.parametrize(
    ("objects", "keys", "cause"),
    [
        ({}, {"id_column": "symbol"}, "Drop --id-column"),
        ({}, {"layer": "counts"}, "--layer does not apply"),
        ({}, {"sample_column": "id"}, "no column 'id'"),
        ({}, {"sample_column": "id", "samples": None}, "Give --samples"),
        ({}, {"set_columns": ("a", "b"), "sets": ()}, "there is none"),
        ({}, {"missing": 0, "sum_by": "group"}, "--missing does not apply"),
        ({"data": np.ones((3, 16))}, {"missing": "x"}, "--missing x does not apply"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(study, objects, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(objects, **keys)


def test_raw_is_mentioned_when_it_has_more_genes(study):
    data = anndata.AnnData(study.matrix.T)
    data.raw = data
    data[:, :40].copy().write_h5ad("m.h5ad")
    assert "40 features in X, but 60 in .raw" in read(data="m.h5ad")[2]
    assert "Warning" not in read(data="m.h5ad", layer="raw")[2]


def test_the_flags_serve_objects_too(study):
    matrix, about = annotated(study)
    pairs = [(gene, key) for key, members in study.sets.items() for gene in members]
    groups = study.samples.rename_axis("library").reset_index().set_axis(list("abcdefghijklmnop"))
    keys = {"id_column": "symbol", "sample_column": "library", "set_columns": ("y", "x")}
    found = sweep(about.join(matrix), groups, pd.DataFrame(pairs, columns=["x", "y"]), **keys)
    assert found["p_value"].equals(sweep(study.matrix, study.samples, study.sets)["p_value"])


ODD_LINES = {
    "plain": "{id},{a},{b}",
    "quoted id": '"{id}",{a},{b}',
    "a quote over two lines": '"{id}\n",{a},{b}',
    "a comment": "# 1,2\n{id},{a},{b}",
    "the header again": "gene,1,2\n{id},{a},{b}",
    "blank": ",,\n\n{id},{a},{b},",
    "spaces": " {id} , {a} ,{b} ",
}


@pytest.mark.parametrize("odd", ODD_LINES.values(), ids=ODD_LINES)
@pytest.mark.parametrize("blank", ["", "NA", "#N/A"])
def test_lines_parsed_in_bulk_give_the_same_values(odd, blank, monkeypatch):
    monkeypatch.setattr(values, "_CELLS_AT_ONCE", 30)
    monkeypatch.setattr(values, "BLOCK_VALUES", 90)
    numbers = np.random.default_rng(0).normal(0, 1e3, (300, 2))
    numbers[[240, 241, 270], [0, 1, 1]] = np.nan
    expected = pd.DataFrame(numbers, [f"G{n}" for n in range(300)], ["1", "2"])
    lines = (
        (odd if n % 23 == 22 else ODD_LINES["plain"]).format(id=f"G{n}", a=a, b=b)
        for n, (a, b) in enumerate(numbers.tolist())
    )
    Path("m.csv").write_text("\n".join(["gene,1,2", *lines]).replace("nan", blank))
    same(matrix_in("m.csv", ["1", "2"])[0], expected)
