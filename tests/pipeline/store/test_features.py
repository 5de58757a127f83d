"""Ids that do not quite match, repeated rows, chips and transforms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr

from support.studies import succeeds


def rename(study, in_data, in_sets):
    study.matrix = study.matrix.rename(index=lambda name: in_data.format(int(name[1:])))
    study.sets = {
        key: [in_sets.format(int(name[1:])) for name in members]
        for key, members in study.sets.items()
    }
    study.write()


def stored(*flags):
    ran = succeeds("ingest", "--data", "matrix.tsv", "--out", "study.zarr", *flags)
    group = zarr.open_group("study.zarr", mode="r")
    return pd.DataFrame(group["values"][:], group["features"][:].tolist()), ran.out


@pytest.mark.parametrize(
    ("in_data", "in_sets", "said"),
    [
        ("Actb{}", "ACTB{}", "regardless of case"),
        ("ENSG{:011}.7", "ENSG{:011}", "without their version numbers"),
        ("ENSG{:011}.7", "ENSG{:011}.12", "without their version numbers"),
        ("{}.0", "{}", "without a trailing .0"),
    ],
)
def test_ids_are_matched_where_that_is_safe(study, in_data, in_sets, said):
    expected = study.run()["p_value"]
    rename(study, in_data, in_sets)
    assert study.run()["p_value"].equals(expected)
    assert said in study.ran.out


def test_case_is_not_guessed_where_it_is_ambiguous(study):
    study.matrix = study.matrix.rename(index={"G0": "dl", "G1": "Dl", "G2": "cat"})
    study.sets = {
        "both": ["DL", *study.sets["dull"]],
        "other": ["Cat", *study.sets["dull"]],
        "own": ["cat", *study.sets["dull"]],
    }
    study.write()
    assert study.run().set_index("set")["size"].to_dict() == {"both": 25, "other": 25, "own": 26}
    assert "fit several features regardless of case were not matched: 'DL'" in study.ran.out


def test_ids_of_another_kind_stop_the_run_with_examples(study):
    rename(study, "715{}", "GENE{}")
    message = study.refusal()
    assert all(word in message for word in ("'GENE0'", "'7150'", "--chip"))


def test_poor_overlap_and_dates_are_warned_of(study):
    study.matrix = study.matrix.rename(index={"G0": "2-Sep", "G1": "1-Mar"})
    study.sets["hit"] += ["SEPT2", *(f"X{n}" for n in range(200))]
    study.write()
    assert study.run().set_index("set").loc["hit", "size"] == 8
    assert "look like dates ('2-Sep', '1-Mar')" in study.ran.out
    assert "Only 32% of the members" in study.ran.out


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("max-mean", lambda rows: rows.iloc[0]),
        ("mean", pd.DataFrame.mean),
        ("sum", pd.DataFrame.sum),
    ],
)
def test_repeated_rows_are_named_and_collapsed(study, rule, expected):
    study.matrix = study.matrix.rename(index={"G0": "TP53", "G50": "TP53"})
    study.write()
    values, said = stored("--collapse", rule)
    assert list(values.loc["TP53"]) == pytest.approx(list(expected(study.matrix.loc["TP53"])))
    assert f"('TP53'); {'the row' if rule == 'max-mean' else 'their rows'}" in said


def test_a_chip_maps_probes_to_genes(study):
    Path("a.chip").write_text(
        "Probe Set ID\tGene Symbol\tGene Title\nG50\tA\t\nG0\tA\t\nG1\tB /// "
        "C\t\nG2\t---\t\nG3\tD\t\nG3\tE\t\n"
    )
    values, said = stored("--chip", "a.chip")
    np.testing.assert_array_equal(
        values.loc[list("ABCDE")], study.matrix.loc[["G0", "G1", "G1", "G3", "G3"]]
    )
    assert "maps 4 of 60 rows to 5 genes" in said


def test_counts_are_warned_of_and_become_log_cpm(study):
    counts = (2**study.matrix).round().astype(int)
    counts.loc["G59"] = 1
    study.matrix = pd.concat([counts, counts[:1].rename(index={"G0": "__no_feature"})])
    study.write()
    assert "Use --transform counts" in stored()[1]
    values, said = stored("--transform", "logcpm")
    np.testing.assert_allclose(values, np.log2((counts + 0.5) / (counts.sum() + 1) * 1e6)[:59])
    assert "Dropped 1 of 60 features for low counts" in said


def test_log2(study):
    logs = study.matrix + 4
    study.matrix = 2**logs
    study.write()
    assert "use --transform log2" in stored()[1]
    np.testing.assert_allclose(stored("--transform", "log2")[0], logs)
    study.matrix.loc["G4", "s02"] = -3
    study.write()
    assert "'G4' is -3 in 's02'" in study.refusal("--transform", "log2")
