"""What GCT and GEO files say of their samples."""

from pathlib import Path

import pandas as pd
import pytest
import zarr

from support.studies import succeeds


def save_gct(study, described, announced=None):
    count = len(described.columns) if announced is None else announced
    table = pd.concat([described.T.astype(object), study.matrix.astype(object)])
    body = table.to_csv(sep="\t", index_label="id")
    Path("saved.gct").write_text(f"#1.3\n60\t16\t0\t{count}\n{body}")


@pytest.mark.parametrize("marker", ["-666", "-666.0"])
def test_minus_666_is_a_missing_annotation_but_may_be_a_value(study, marker):
    study.matrix.loc["G3", "s05"] = -666
    study.samples["age"] = [str(20 + number**2 % 17) for number in range(16)]
    study.samples.loc["s00", "group"] = study.samples.loc["s15", "age"] = "NA"
    study.write()
    save_gct(study, study.samples.replace("NA", marker))
    pd.testing.assert_frame_equal(
        study.run("--covariate", "age", data="saved.gct", samples=None, out="gct"),
        study.run("--covariate", "age"),
    )


def test_a_gct_may_have_many_annotation_rows(study):
    more = pd.DataFrame("x", study.samples.index, [f"trait{number}" for number in range(1200)])
    save_gct(study, more.join(study.samples))
    pd.testing.assert_frame_equal(study.run(data="saved.gct", samples=None, out="gct"), study.run())


@pytest.mark.parametrize(
    ("announced", "cause"),
    [
        (3, "60 rows below its 3 of annotations on line 2 but has 58"),
        (100, "60 rows below its 100 of annotations on line 2 but has 0"),
        (10**30, "line 2, should give the numbers"),
    ],
)
def test_a_gct_that_overstates_its_annotation_rows_is_refused(study, announced, cause):
    save_gct(study, study.samples, announced)
    assert cause in study.refusal(data="saved.gct")


def series_columns(*described):
    """Each line is a field and its two samples' values."""
    head = "".join("!Sample_" + "\t".join(line) + "\n" for line in described)
    table = "ID_REF\tGSM1\tGSM2\nG1\t1.5\t2.5\nG2\t3.5\t4.5\n"
    Path("series.txt").write_text(
        f"{head}!series_matrix_table_begin\n{table}!series_matrix_table_end\n"
    )
    succeeds("ingest", "--data", "series.txt", "--out", "series.zarr")
    store = zarr.open_group("series.zarr", mode="r")
    names = store.attrs["setsweep"]["annotations"]
    return dict(zip(names, store["annotations"][:].tolist(), strict=True))


def test_geos_own_fields_give_way_to_characteristics():
    assert series_columns(
        ("title", "one", "two"),
        ("status", "Public", "Public"),
        ("type", "RNA", "RNA"),
        ("characteristics_ch1", "status: ill", "status: well"),
        ("characteristics_ch1", "Type: B", ""),
        ("characteristics_ch1", "description: first", ""),
        ("description", "x", "y"),
    ) == {
        "title": ["one", "two"],
        "Sample_status": ["Public", "Public"],
        "Sample_type": ["RNA", "RNA"],
        "Sample_description": ["x", "y"],
        "status": ["ill", "well"],
        "Type": ["B", ""],
        "description": ["first", ""],
        "characteristics_ch1": ["", ""],
    }


def test_the_second_channel_is_not_hidden_by_the_first():
    assert series_columns(
        ("characteristics_ch1", "tissue: pool", "stage: II"),
        ("characteristics_ch2", "tissue: liver", "tissue: lung"),
        ("characteristics_ch2", "stage: I", "age: 40"),
    ) == {
        "tissue": ["pool", ""],
        "tissue_ch2": ["liver", "lung"],
        "stage": ["I", "II"],
        "age": ["", "40"],
    }


def test_a_repeated_characteristic_or_field_is_numbered():
    assert series_columns(
        ("characteristics_ch1", "drug: A", "drug: B"),
        ("characteristics_ch1", "drug: C", "drug_2: own"),
        ("description", "w", "x"),
        ("description", "y", "z"),
    ) == {
        "drug": ["A", "B"],
        "drug_2": ["", "own"],
        "drug_3": ["C", ""],
        "description": ["w", "x"],
        "description_2": ["y", "z"],
    }
