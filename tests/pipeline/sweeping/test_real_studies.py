"""Real files, as they were found."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.needs import LEUKEMIA, ROOT, shared
from support.studies import record, refusal, results, succeeds

pytestmark = pytest.mark.long


def run(*flags):
    return succeeds("run", *flags).out, results("results")


def test_the_leukemia_example():
    assert "of 5,030 sets" in succeeds("example", "leukemia", "--out", "demo").out
    table = results("demo")
    assert table["significant"].sum() >= 2400
    assert table["top_features"][0].startswith("ABL1 up")
    assert table["theme"].nunique() < table["significant"].sum() / 5
    assert "Chiaretti" in Path("demo/SOURCE.md").read_text()
    assert Path("demo/report.html").stat().st_size < 8e6
    Path("demo/config.toml").write_text("# mine")
    assert "is not the example's" in refusal("example", "leukemia", "--out", "demo")


def test_changs_analysis():
    _, table = run(
        ROOT / "configs" / "studies" / "chang-leukemia.toml", "--out", "results", "--max-size", 30
    )
    assert set(table["test"]) == {"max", "max-screened", "cq"}
    assert record("results")["contrasts"][0]["surrogates"] == 2


def test_gct_cls_and_chip():
    wild = shared("wild")
    said, table = run(
        *("--data", wild / "Leukemia_hgu95av2.gct", "--samples", wild / "Leukemia.cls"),
        *(
            "--chip",
            wild / "Human_AFFY_HG_U95_MSigDB_7_0_final.chip",
            "--sets",
            wild / "h.all.v7.0.symbols.gmt",
        ),
    )
    assert "ALL (24 samples) against AML (24)" in said
    assert (len(table), table["name"][0][:9]) == (50, "HALLMARK_")


def test_p53_with_gmx_and_enrichr_sets():
    wild = shared("wild")
    said, table = run(
        *("--data", wild / "P53.txt", "--samples", wild / "P53.cls"),
        *(
            "--sets",
            wild / "h.all.v7.4.symbols.gmx",
            "--sets",
            wild / "enrichr.GO_Biological_Process_2021.gmt",
        ),
    )
    assert "MUT (33 samples) against WT (17)" in said
    assert (
        table[table["collection"].str.startswith("h.all")]["set"].iloc[0] == "HALLMARK_P53_PATHWAY"
    )
    assert record("results")["sets"]["count"] == 50 + 6036


def test_a_series_matrix():
    said, table = run("--data", shared("wild") / "GSE42872_series_matrix.txt.gz")
    assert "Control (3 samples) against A375 cells 24h Vemurafenib (3)" in said
    assert table["size"][0] + table["dropped"][0] == 33297


def test_a_series_matrix_without_values_is_refused():
    assert "16 samples, but its table has a header and 0 rows" in refusal(
        "run", "--data", shared("wild") / "GSE52778_series_matrix.txt"
    )


def test_rna_seq_counts():
    folder = shared("rnaseq")
    flags = (
        "--data",
        folder / "counts.tsv.gz",
        "--samples",
        folder / "samples.tsv",
        "--sets",
        LEUKEMIA / "go_cc.gmt.gz",
    )
    assert "mapped from Entrez ids" in succeeds("run", *flags).out
    said, table = run(*flags, "--chip", folder / "features.tsv", "--transform", "logcpm")
    assert "for low counts" in said
    assert table["significant"].mean() > 0.9


@pytest.mark.parametrize("evidence", [[], ["--exclude-evidence", "ND"]])
def test_the_yeast_annotations_with_the_go_slim(study, evidence):
    gaf = shared("ontology") / "goa_yeast.gaf"
    rows = [line.split("\t") for line in gaf.read_text().splitlines() if not line.startswith("!")]
    genes = sorted({row[2] for row in rows})
    study.matrix = pd.DataFrame(
        np.random.default_rng(0).standard_normal((len(genes), 16)), genes, study.samples.index
    )
    study.write()
    table = study.run(
        "--sets", gaf, "--sets", shared("ontology") / "goslim_generic.obo", *evidence, sets=None
    )
    assert set(table["collection"]) <= {
        "biological_process",
        "cellular_component",
        "molecular_function",
    }
    direct = {row[2] for row in rows if row[4] == "GO:0005575"}
    assert (table.set_index("set").loc["GO:0005575", "size"] >= len(direct)) == (not evidence)
