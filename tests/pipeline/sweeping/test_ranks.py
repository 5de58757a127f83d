"""Ranked lists, and other programs' tables of results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import setsweep
from setsweep import plots
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.features.ranked import ranked_enrichment
from support import draws
from support.needs import shared
from support.studies import gmt, record, refusal, results, succeeds

pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")
GENES = [f"G{n}" for n in range(2000)]
SETS = {"up": GENES[:80], "down": GENES[80:160], "dull": GENES[200:280]}
Z = pd.Series(np.random.default_rng(0).normal(np.repeat([3, -3, 0], [80, 80, 1840])), GENES)
P, CHANGE = pd.Series(2 * stats.norm.sf(abs(Z)), GENES), Z * np.linspace(0.1, 0.3, 2000)[::-1]
TABLES = {
    "DESeq2": {
        "baseMean": 9.0,
        "log2FoldChange": CHANGE,
        "lfcSE": CHANGE / Z,
        "stat": Z,
        "pvalue": P,
        "padj": P,
    },
    "DESeq2 LRT": {"log2FoldChange": CHANGE, "stat": Z**2, "pvalue": P, "padj": P},
    "edgeR": {"logFC": CHANGE, "logCPM": 3.0, "F": Z**2, "PValue": P, "FDR": P},
    "limma": {
        "logFC": CHANGE,
        "AveExpr": 3.0,
        "t": 1.2 * Z,
        "P.Value": P,
        "adj.P.Val": P,
        "B": Z**2 - 4,
    },
}


@pytest.fixture(autouse=True)
def _sets(tmp_path):
    (tmp_path / "sets.gmt").write_text(gmt(SETS))


def written(columns, name="table.csv"):
    pd.DataFrame(columns).to_csv(name)
    return name


def run(file, *more):
    said = succeeds("run", "--ranks", file, "--sets", "sets.gmt", "--out", "out", *more).out
    return results("out").set_index("set"), said


def refused(file, *more):
    return refusal("run", "--ranks", file, "--sets", "sets.gmt", "--out", "out", *more)


@pytest.mark.parametrize("program", TABLES)
def test_each_programs_table_gives_the_three_answers(program):
    table, said = run(written(TABLES[program]))
    expected = setsweep.sweep(sets=SETS, ranks=Z.rename("z")).set_index("set")["enrichment_z"]
    np.testing.assert_allclose(table["enrichment_z"][expected.index], expected, rtol=1e-6)
    assert table["enriched"].to_dict() == {"up": "up", "down": "down", "dull": ""}
    ordered = np.sort(P[SETS["dull"]])
    assert table["p_value"]["dull"] == pytest.approx((80 * ordered / np.arange(1, 81)).min())
    assert table["mean_difference"]["up"] == pytest.approx(CHANGE[:80].mean())
    assert 0 == table["differing_at_least"]["dull"] < table["differing_at_least"]["up"] < 80
    assert "is ranked by" in said
    assert "would give a surer answer" in said


@pytest.mark.parametrize("top", ["", "# a comment\n", "gene\tmetric\n"])
def test_a_rnk_gives_enrichment_alone_whatever_its_scale(top):
    found = []
    for scale in (1, 0.01):
        Path("a.rnk").write_text(top + (scale * Z).sort_values().to_csv(sep="\t", header=False))
        table, said = run("a.rnk")
        found.append(table["enrichment_z"])
    np.testing.assert_allclose(*found)
    assert table[["p_value", "p_adjusted", "differing_at_least"]].isna().all(axis=None)
    assert list(table["enriched"])[-1] == "" != table["enriched"]["up"]
    assert (
        "nan"
        not in said + succeeds("show", "out", "up", "--figure", "a.png", "--barcode", "b.png").out
    )
    assert len(plots.enrichment("out").axes[0].get_yticklabels()) == 2
    assert "has no samples" in refusal("show", "out", "up", "--scores", "c.png")


def test_several_files_or_columns_are_several_contrasts():
    table, _ = run(written({"early": Z, "late": -Z}), "--ranks", written(TABLES["limma"], "b.csv"))
    ways = table.loc["up"].set_index("contrast")
    assert ways["enriched"].to_dict() == {"b": "up", "table: early": "up", "table: late": "down"}
    assert list(ways["p_value"].notna()) == [True, False, False]
    assert list(run("table.csv", "--rank-column", "late")[0]["enriched"][["up"]]) == ["down"]
    assert "Did you mean 'late'" in refused("table.csv", "--rank-column", "lat")


@pytest.mark.parametrize(
    "headers",
    [
        ("p_val", "avg_log2FC", "pct.1", "cluster", "gene"),
        ("pvals", "logfoldchanges", "pvals_adj", "group", "names"),
    ],
    ids=["Seurat", "scanpy"],
)
def test_a_table_of_markers_has_a_list_for_each_cluster(headers):
    each = [
        dict(zip(headers, (P, way * CHANGE, 0.5, n, GENES), strict=True))
        for n, way in enumerate((1, -1))
    ]
    pd.concat(map(pd.DataFrame, each), ignore_index=True).to_csv("markers.csv")
    table, said = run("markers.csv")
    assert table.loc["up"].sort_values("contrast")["enriched"].tolist() == ["up", "down"]
    assert "take cells as replicates" in said


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        (pd.DataFrame(TABLES["DESeq2"])[P < 0.05], "only significant genes"),
        ({"score": Z[abs(Z) > 1]}, "no gene near 0"),
        ({"score": abs(Z)}, "has no sign"),
        ({"pvalue": P}, "nothing says which genes go up"),
        ({"z": Z[::20]}, "enrichment needs 200"),
        ({"s1": abs(Z), "s2": P}, "use --data"),
        ({"z": Z.astype(object).mask(Z.index == "G7", "high")}, "line 9: 'high' is not a number"),
        ({"z": Z, "pvalue": -np.log10(P)}, "outside 0 to 1"),
    ],
)
def test_a_list_that_cannot_be_tested_is_refused(columns, said):
    assert said in refused(written(columns))
    assert not Path("out").exists()


def test_ties_are_avoided_or_warned_of():
    file = written(
        TABLES["DESeq2"] | {"stat": Z.where(abs(Z) > 1.3, 0), "pvalue": P.where(abs(Z) > 1.3, 1)}
    )
    assert "so 'log2FoldChange / lfcSE' was used instead" in run(file)[1]
    assert "are ties, which rank nothing" in run(file, "--rank-column", "stat")[1]


def test_missing_infinite_and_repeated_rows():
    messy = pd.concat([Z.mask(Z.index == "G1", np.inf).mask(Z.index == "G2"), Z[["G3"]]])
    table, said = run(written({"z": messy}))
    assert (table["size"]["up"], table["dropped"]["up"], table["enriched"]["up"]) == (79, 1, "up")
    assert "More than one row stands for 1 feature" in said


def test_what_needs_samples_is_refused_and_a_list_as_data_is_pointed_to_ranks():
    file = written(TABLES["DESeq2"])
    for flags in (["--calibrate"], ["--data", file], ["--export", "scores"], ["--test", "cq"]):
        assert f"{flags[0]}" in refused(file, *flags)
    Z.to_csv("a.rnk", sep="\t", header=False)
    for data in (file, "a.rnk", written({"z": Z}, "one.csv")):
        assert "--ranks" in refusal("run", "--data", data, "--sets", "sets.gmt", "--out", "out")


def test_a_frame_is_read_as_its_file_is():
    table, _ = run(written(TABLES["edgeR"]))
    frame = pd.DataFrame(TABLES["edgeR"])
    for given in (frame, frame.reset_index(names="gene")):
        found = setsweep.sweep(sets=SETS, ranks=given).set_index("set")
        np.testing.assert_allclose(found["enrichment_p"], table["enrichment_p"], rtol=1e-9)
    assert record("out")["contrasts"][0]["ranking"]["statistic"].startswith("the z-score of PValue")


@pytest.mark.parametrize(
    ("file", "known"),
    [
        ("hypoxia_huvec.tsv", "HYPOXIA"),
        ("hypoxia_huvec.write_csv.csv", "HYPOXIA"),
        ("ifng_macrophage.tsv", "INTERFERON_GAMMA_RESPONSE"),
    ],
)
def test_real_tables_of_deseq2_give_their_known_answers(file, known):
    ranks, sets = (
        shared("tool-outputs") / f"deseq2_{file}.gz",
        shared("wild") / "h.all.v7.0.symbols.gmt",
    )
    best = setsweep.sweep(sets=sets, ranks=ranks).nlargest(1, "enrichment_z").iloc[0]
    assert (best["set"], best["enriched"]) == (f"HALLMARK_{known}", "up")


@pytest.mark.long
def test_ranks_hold_their_level_on_real_nulls():
    generator, found = np.random.default_rng(0), 0
    for draw in (draws.sample_null(draws.yeast(), Groups(3, 3), generator) for _ in range(30)):
        sets = draw.sets.at(np.flatnonzero(draw.sets.sizes < len(draw.rows) / 2))
        found += draws.discoveries(np.exp(ranked_enrichment(draw.moderated.t, True, sets)[1])) > 0
    assert found <= 3


def test_p_values_are_not_lost_to_their_place_or_their_decimal_mark():
    Path("sets.gmt").write_text(gmt(SETS))
    table, flags = pd.DataFrame({"pvalue": P, "stat": Z, "gene": GENES}), ("--sets", "sets.gmt")
    table.to_csv("first.csv", index=False)
    succeeds("run", "--ranks", "first.csv", *flags)
    assert results("results")["p_value"].notna().all()
    mixed = table[["gene", "stat"]].assign(pvalue=P.astype(str))
    mixed.to_csv("mixed.csv", sep=";", decimal=",", index=False)
    assert "does not fit the decimal mark" in refusal("run", "--ranks", "mixed.csv", *flags)
