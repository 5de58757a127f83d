"""A line for each sample and feature, and a line of labels under the header."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from setsweep.errors import InputError
from setsweep.readers.matrices import long_table
from support.reading import inputs_of, matrix_in
from support.studies import Study

PROGRAMS = {
    "DIA-NN": ("Run", "Genes", "PG.MaxLFQ"),
    "Spectronaut": ("R.FileName", "PG.Genes", "PG.Quantity"),
    "Olink": ("SampleID", "Assay", "NPX"),
    "a script": ("mouse", "gene", "value"),
}


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path)
    study.matrix.iloc[3, 2] = np.nan
    return study


def long(study, program="DIA-NN"):
    sample, feature, value = PROGRAMS[program]
    lines = study.matrix.rename_axis(index=feature, columns=sample).stack().rename(value)
    return lines.reset_index().assign(Score=0.001).sample(frac=1, random_state=0)


def assert_read(study, values):
    assert values.shape == study.matrix.shape
    expected = study.matrix.loc[values.index, values.columns]
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("kind", ["tsv", "csv", "parquet", "xlsx", "frame"])
def test_each_programs_table_is_read_in_each_format(study, program, kind):
    lines, file = long(study, program), f"long.{kind}"
    if kind == "parquet":
        lines.astype({PROGRAMS[program][0]: "category"}).to_parquet(file)
    elif kind == "xlsx":
        lines.to_excel(file, index=False)
    elif kind == "csv":
        lines.to_csv(file, sep=";", decimal=",", index=False)
    elif kind == "tsv":
        lines.to_csv(file, sep="\t")
    data = {"objects": {"data": lines}} if kind == "frame" else {"data": file}
    values, _, said = inputs_of(samples="samples.tsv", **data)
    assert_read(study, values)
    assert f"the values are {PROGRAMS[program][2]}" in said


def test_precursors_may_repeat_a_value_but_not_differ(study):
    lines = pd.concat([long(study), long(study)])
    lines["Precursor.Quantity"] = np.arange(len(lines))
    lines.to_csv("long.csv", index=False)
    assert_read(study, matrix_in("long.csv")[0])
    with pytest.raises(InputError, match="several values of Precursor"):
        matrix_in("long.csv", layer="Precursor.Quantity")


def test_samples_that_are_not_wanted_may_repeat_and_filtered_is_missing(study):
    lines = long(study, "Spectronaut")
    controls = lines.assign(**{"R.FileName": "CONTROL"})
    gap = pd.DataFrame([["G3", "s02", "Filtered", 0]], columns=lines.columns)
    pd.concat([controls, lines, gap]).to_csv("long.csv", index=False)
    assert_read(study, matrix_in("long.csv", list(study.matrix))[0])


def test_protein_groups_of_one_gene_stay_apart_and_a_blank_gene_has_its_groups_id():
    Path("long.csv").write_text(
        "Run,Protein.Group,Genes,PG.MaxLFQ\na,P1,X,1\na,P2,X,2\na,P3,,3\nb,P1,X,4\nb,P2,X,5\n"
    )
    values = matrix_in("long.csv")[0]
    assert list(values.index) == ["X", "X", "P3"]
    np.testing.assert_array_equal(values, [[1, 4], [2, 5], [3, np.nan]])


def test_unknown_values_too_many_cells_and_blank_samples_are_refused(study, monkeypatch):
    long(study).rename(columns={"PG.MaxLFQ": "amount"}).to_csv("odd.csv", index=False)
    with pytest.raises(InputError, match="Name its column of values with --layer"):
        matrix_in("odd.csv")
    assert_read(study, matrix_in("odd.csv", layer="amount")[0])
    long(study).replace("s04", "").to_csv("blank.csv", index=False)
    with pytest.raises(InputError, match="lines with no Run"):
        matrix_in("blank.csv")
    monkeypatch.setattr(long_table, "MOST_CELLS", 100)
    with pytest.raises(InputError, match="past the limit"):
        matrix_in("odd.csv", layer="amount")


@pytest.mark.parametrize(("name", "labels"), [("Label", "01"), ("Muscle loss", "ab"), ("", "ab")])
def test_a_line_of_labels_gives_the_groups(study, name, labels):
    study.write()
    expected = study.run()
    line = ",".join([name, *np.repeat(list(labels), (9, 7))])
    header, *rest = study.matrix.to_csv().splitlines()
    Path("labelled.csv").write_text("\n".join([header, line, *rest]))
    for samples in (None, "samples.tsv"):
        table = study.run(data="labelled.csv", samples=samples)
        np.testing.assert_allclose(table["p_value"], expected["p_value"])
        assert "among 60 features" in study.ran.out


def test_a_total_is_no_sample_and_a_sample_is_no_column_of_ids(study):
    Path("long.csv").write_text(long(study).to_csv(index=False) + ",Total,99,\n")
    values, said = matrix_in("long.csv")
    assert_read(study, values)
    assert "Warning: Dropped 1 line with no Genes" in said
    Path("turned.csv").write_text("s1,s2,s3,s4,id\na,a,b,b,Label\n1,2,3,4,G1\n5,6,7,9,G2\n")
    with pytest.raises(InputError, match="ids in the first column"):
        matrix_in("turned.csv")
