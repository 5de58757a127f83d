"""However the same matrix is saved, the result is the clean file's."""

import gzip
from pathlib import Path

import anndata
import numpy as np
import openpyxl
import pandas as pd
import pytest
import zarr
from scipy import sparse

from setsweep.readers.text import decoding as text
from support.studies import Study, refusal, succeeds


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("clean")).run().drop(columns="collection")


def same(table, clean):
    pd.testing.assert_frame_equal(table.drop(columns="collection"), clean, check_exact=True)


def gct(matrix):
    return "#1.2\n60\t16\n" + matrix.assign(Description="na")[["Description", *matrix]].to_csv(
        sep="\t"
    )


def feature_counts(matrix):
    about = pd.DataFrame(
        {"Chr": "1;1", "Start": "5;9", "End": 12, "Strand": "+;+", "Length": 7}, matrix.index
    )
    return "# Program:featureCounts v2.0.1\n" + about.join(
        matrix.rename(columns="/bam/{}.bam".format)
    ).to_csv(sep="\t")


TEXTS = {
    "pandas csv": lambda m: m.to_csv(),
    "pandas csv with its row numbers": lambda m: m.reset_index().to_csv(),
    "R write.csv": lambda m: m.rename_axis("").to_csv(quoting=2),
    "R write.table": lambda m: m.to_csv(sep=" ", quoting=2, index_label=False),
    "R write.table with tabs": lambda m: m.to_csv(sep="\t", index_label=False),
    "semicolons and decimal commas": lambda m: m.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda m: m.to_csv(decimal=","),
    "Excel's sep line": lambda m: "sep=;\n" + m.to_csv(sep=";"),
    "samples in rows": lambda m: m.T.to_csv(),
    "samples in rows, with a column of text": lambda m: m.T.assign(kind="x").to_csv(sep="\t"),
    "annotation columns": lambda m: m.assign(about='a, "b"\nc', entrez=range(60)).to_csv(),
    "ids in the last column": lambda m: m.reset_index().iloc[:, ::-1].to_csv(index=False),
    "samples in upper case": lambda m: m.rename(columns=str.upper).to_csv(),
    "a title": lambda m: "Table S1, expression\n\n" + m.to_csv(),
    "a padded title": lambda m: "Table S1" + "," * 16 + "\n" + m.to_csv(),
    "comments": lambda m: "# made by a script\n" + m.to_csv(sep="\t") + "# the end\n",
    "blank rows": lambda m: m.to_csv().replace("\nG3", "\n\n" + "," * 16 + "\nG3"),
    "stray spaces": lambda m: m.to_csv().replace(",", " , "),
    "trailing tabs": lambda m: m.to_csv(sep="\t").replace("\n", "\t\t\n"),
    "CRLF": lambda m: m.to_csv(lineterminator="\r\n"),
    "CR": lambda m: m.to_csv(lineterminator="\r"),
    "featureCounts": feature_counts,
    "GCT 1.2": gct,
}


@pytest.mark.parametrize("name", TEXTS)
def test_text(study, clean, name):
    Path("saved.txt").write_text(TEXTS[name](study.matrix), newline="")
    same(study.run(data="saved.txt"), clean)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings(study, encoding, pack):
    study.matrix = study.matrix.rename(index={"G0": "Gé0"})
    study.sets["hit"][0] = "Gé0"
    study.write()
    expected = study.run()
    for name in ("matrix.tsv", "samples.tsv", "sets.gmt"):
        Path(name).write_bytes(pack(Path(name).read_text().encode(encoding)))
    pd.testing.assert_frame_equal(study.run(), expected)
    assert ("was read as Windows-1252" in study.ran.out) == (encoding == "cp1252")


def test_another_code_page_can_be_named(study):
    Path("samples.tsv").write_bytes(
        Path("samples.tsv").read_text().replace("\ta", "\tжил").encode("cp1251")
    )
    assert study.run("--encoding", "cp1251")["contrast"][0] == "b vs жил"


@pytest.mark.parametrize("turn", [lambda m: m, lambda m: m.T])
def test_workbooks_and_parquet(study, clean, turn):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"read me": ["hello"]}).to_excel(book, sheet_name="about")
        turn(study.matrix).to_excel(book, sheet_name="values", startrow=2)
    study.samples.to_excel("samples.xlsx")
    same(study.run(data="book.xlsx"), clean)
    same(study.run("--layer", "values", data="book.xlsx", samples="samples.xlsx"), clean)
    for frame in (turn(study.matrix), turn(study.matrix).reset_index()):
        frame.to_parquet("saved.parquet")
        same(study.run(data="saved.parquet"), clean)


@pytest.mark.filterwarnings("ignore:Writing zarr v2")
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize("name", ["saved.h5ad", "saved.zarr"])
def test_anndata(study, clean, kind, name):
    data = anndata.AnnData(
        study.matrix.T * 0, obs=study.samples, layers={"logs": kind(study.matrix.T.to_numpy())}
    )
    data.write_h5ad(name) if name.endswith("h5ad") else data.write_zarr(name)
    same(study.run("--layer", "logs", data=name, samples=None), clean)
    assert "Did you mean 'logs'" in study.refusal("--layer", "log", data=name)


@pytest.mark.parametrize(("version", "turn"), [(2, np.asarray), (3, np.transpose)])
def test_plain_zarr(study, clean, version, turn):
    zarr.create_array(
        "plain.zarr", data=turn(study.matrix.to_numpy()), chunks=(7, 5), zarr_format=version
    )
    Path("genes.txt").write_text("\n".join(study.matrix.index))
    Path("ids.txt").write_text("\n".join(study.matrix.columns))
    assert "--feature-ids" in study.refusal(data="plain.zarr")
    same(
        study.run("--feature-ids", "genes.txt", "--sample-ids", "ids.txt", data="plain.zarr"), clean
    )


def test_gct_1_3_brings_its_groups(study, clean):
    described = pd.concat([study.samples.T, study.matrix.astype(object)]).assign(
        symbol="x", number=3
    )
    Path("saved.gct").write_text(
        "#1.3\n60\t16\t2\t1\n"
        + described[["symbol", "number", *study.matrix]].to_csv(sep="\t", index_label="id")
    )
    same(study.run(data="saved.gct", samples=None), clean)


def test_a_series_matrix_brings_its_characteristics(study, clean):
    traits = "\t".join(f'"state: {group}"' for group in study.samples["group"])
    head = f'!Series_title\t"A study"\n!Sample_characteristics_ch1\t{traits}\n'
    head += "!series_matrix_table_begin\n"
    Path("series.txt").write_text(
        head + study.matrix.to_csv(sep="\t", quoting=2) + "!series_matrix_table_end\n"
    )
    same(study.run("--group", "state", data="series.txt", samples=None), clean)
    Path("series.txt").write_text(head + study.matrix.to_csv(sep="\t"))
    assert "ends before its table does" in study.refusal(
        "--group", "state", data="series.txt", samples=None
    )


def test_ingest_tells_annotation_from_values_without_a_sample_table(study):
    Path("counts.txt").write_text(feature_counts(study.matrix))
    assert (
        "60 features by 16 samples"
        in succeeds("ingest", "--data", "counts.txt", "--out", "counts.zarr").out
    )
    assert study.run(data="counts.zarr")["set"][0] == "hit"


@pytest.mark.parametrize("form", ["tsv", "xlsx"])
def test_ids_stay_as_typed(study, form):
    study.matrix = study.matrix.rename(
        index={"G0": "NA", "G1": "007"}, columns={"s00": "01005", "s01": "1005"}
    )
    study.samples = study.samples.rename(index={"s00": "01005", "s01": "1005"})
    study.sets = {"NA": ["NA", "007"]}
    study.write()
    study.matrix.to_excel("matrix.xlsx")
    book = openpyxl.load_workbook("matrix.xlsx")
    book.active["B1"].value, book.active["B1"].number_format = 1005, "00000"
    book.save("matrix.xlsx")
    row = study.run("--min-size", 1, data=f"matrix.{form}").iloc[0]
    assert (row["set"], set(row["top_features"].split("; "))) == ("NA", {"NA up", "007 up"})
    assert "a (9 samples)" in study.ran.out


@pytest.mark.parametrize("cell", ["NA", "", "#N/A", "inf", "-Inf"])
def test_a_missing_value_is_located_and_its_feature_dropped(study, cell):
    study.matrix = study.matrix.astype(object)
    study.matrix.loc["G3", "s15"] = cell
    study.write()
    found = study.run().set_index("set").loc["hit"]
    assert "dropped 1 feature with missing or infinite values ('G3 in s15')" in study.ran.out
    study.sets["hit"].remove("G3")
    study.write()
    assert (found["size"], found["dropped"], found["p_value"]) == (9, 1, study.run()["p_value"][0])


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda m: "", "is empty"),
        (lambda m: m.assign(s03=np.nan).to_csv(), "G0 in s03"),
        (lambda m: m[:0].to_csv(), "16 samples and 0 rows"),
        (lambda m: m.to_csv()[:-40], "line 61, has"),
        (lambda m: m.to_csv().replace("\nG40,", "\nG,40,"), "line 42, has 18 cells"),
        (lambda m: m.to_csv().replace("\nG40,", "\nG40,x"), "line 42, column 's00'"),
        (lambda m: m.to_csv().replace("\nG40,", '\n"G40,'), "opens a quote"),
        (lambda m: m.to_csv().replace("s01", "s00"), "several samples named 's00'"),
        (lambda m: m.add_prefix("other-").to_csv(), "The table has 's00'"),
        (lambda m: gct(m[:50]), "announces 60 rows on line 2 but has 50"),
        (lambda m: m.round(3).to_csv(sep="\t", float_format="%.3f", decimal=","), "--decimal"),
        (lambda m: m.round(3).to_csv(sep=";", float_format="%.3f"), "--decimal"),
    ],
)
def test_a_faulty_matrix_is_explained(study, write, cause):
    Path("faulty.txt").write_text(write(study.matrix))
    assert cause in study.refusal(data="faulty.txt")


@pytest.mark.parametrize("name", ["x.xlsx", "x.parquet", "x.h5ad", "x.tsv", "x.tsv.gz"])
def test_a_file_that_is_not_what_it_says_is_refused(study, name):
    Path(name).write_bytes(
        gzip.compress(Path("matrix.tsv").read_bytes())[:900]
        if "gz" in name
        else b"\x00\x01\x00\x00" * 99
    )
    assert name in study.refusal(data=name)


def test_limits_on_lines_and_expansion(study, monkeypatch):
    monkeypatch.setattr(text, "FREE_SIZE", 10**5)
    Path("bomb.gmt.gz").write_bytes(gzip.compress((b" " * 99_999 + b"\n") * 300))
    assert "past the limit for a compressed file" in study.refusal(sets="bomb.gmt.gz")
    monkeypatch.setattr(text, "LONGEST_LINE", 100)
    assert "longer than the limit of 100" in refusal(
        "ingest", "--data", "matrix.tsv", "--out", "x.zarr"
    )
