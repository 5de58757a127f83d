"""--transform counts, and the advice to use it."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from setsweep import InputError, sweep
from setsweep.readers.matrices import spill
from setsweep.store import from_matrix
from setsweep.store.store import Store
from setsweep_tasks import counts as counting
from support.cells import cells
from support.counts import normalise
from support.needs import missing, program, shared
from support.studies import record, results, succeeds

GENES = [f"G{number}" for number in range(600)]
SETS = {f"set{start}": GENES[start : start + 30] for start in range(0, 600, 30)}
GROUPS = pd.Series(list("aaabbb"), [f"s{number}" for number in range(6)], name="group")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def null_counts(depths=(1, 2, 1.5, 1, 3, 0.7)):
    generator = np.random.default_rng(0)
    means = generator.lognormal(5, 2.5, (len(GENES), 1)) * depths
    counts = generator.poisson(means * generator.gamma(100, 0.01, means.shape))
    return pd.DataFrame(counts, GENES, [f"s{number}" for number in range(len(depths))])


def with_a_virus(counts):
    return pd.concat([counts, (counts.sum() // 2 * (GROUPS == "a")).to_frame("virus").T])


def warnings_of(*arguments, **keys):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 (the callers read them)
        sweep(*arguments, **keys)
    return "\n".join(str(each.message) for each in caught)


def ingested(counts):
    counts.to_csv("counts.csv")
    succeeds("ingest", "--data", "counts.csv", "--transform", "counts", "--out", "counts.zarr")
    return Store.open("counts.zarr")


EDGER = """
if (!requireNamespace("edgeR", quietly = TRUE)) quit(status = 3)
for (name in commandArgs(TRUE)) {
    depths <- readBin(paste0(name, ".depths"), "double", 1e3)
    counts <- matrix(readBin(name, "double", 1e7), ncol = length(depths), byrow = TRUE)
    writeBin(unname(edgeR::calcNormFactors(counts, lib.size = depths)), paste0(name, ".factors"))
}
"""


@pytest.mark.long
def test_tmm_factors_are_edgers(tmp_path):
    rscript, ours = program("Rscript"), {}
    for file in ("yeast48/counts.tsv.gz", "airway/counts.csv.gz", "rnaseq/counts.tsv.gz"):
        table = pd.read_csv(shared(file), sep="," if ".csv" in file else "\t", index_col=0)
        counts = table.to_numpy(float)
        depths = counts.sum(axis=0)
        counts = counts[counting.is_detected(counts) & counting.is_measured(counts, depths)]
        name = file.partition("/")[0]
        counts.tofile(name)
        depths.tofile(f"{name}.depths")
        ours[name] = counting.tmm_factors(counts.transpose, depths)
    (tmp_path / "tmm.R").write_text(EDGER)
    done = subprocess.run([rscript, "tmm.R", *ours], capture_output=True, text=True)
    if done.returncode == 3:
        missing("the R package edgeR")
    assert done.returncode == 0, done.stderr
    for name, factors in ours.items():
        np.testing.assert_allclose(factors, np.fromfile(f"{name}.factors"), rtol=1e-6, err_msg=name)


def test_a_run_in_blocks_tests_what_the_arrays_give(monkeypatch):
    monkeypatch.setattr(from_matrix, "BLOCK_VALUES", 900)
    monkeypatch.setattr(spill, "BLOCK_VALUES", 300)
    counts = null_counts((0.02, 0.05, 0.1, 1, 1, 1))
    values, rows = normalise(counts.to_numpy(float))
    store = ingested(counts)
    np.testing.assert_array_equal(store.depths, counts.sum())
    assert len(rows) < len(store.features) < len(counts)
    by_hand = pd.DataFrame(values, counts.index[rows], counts.columns)
    from_files = sweep("counts.csv", GROUPS, SETS, transform="counts")
    columns = ["set", "size", "p_value", "enrichment_p", "top_features"]
    expected = sweep(by_hand, GROUPS, SETS, moderate=True)
    pd.testing.assert_frame_equal(from_files[columns], expected[columns])
    pd.testing.assert_frame_equal(sweep("counts.zarr", GROUPS, SETS), from_files, check_exact=True)


def test_a_log_count_is_unbiased_where_a_shallow_group_passes_the_filter():
    sizes, reads = np.repeat([1e5, 1e6], 3), np.arange(200.0)
    rates = np.geomspace(1e-6, 1e-4, 50)[:, None]
    means = (rates * sizes)[counting.is_measured(rates * sizes, sizes)]
    expected = [
        stats.poisson.pmf(reads, means[:, [place]]) @ counting.log_cpm(reads, sizes[place])
        for place in (0, -1)
    ]
    assert len(means) > 10
    np.testing.assert_allclose(*expected, atol=0.02)


def test_a_gene_of_another_group_does_not_test_the_depths():
    counts = null_counts((0.1, 0.11, 0.1, 1, 1.1, 1, 1, 1))
    counts.iloc[:30, :6] = 0
    groups = pd.Series(list("aaabbbcc"), counts.columns)
    table = sweep(counts, groups, SETS, transform="counts", contrast=[("a", "b"), ("b", "c")])
    assert list(table.query("set == 'set0'")["contrast"]) == ["b vs c"]


def test_composition_misleads_logcpm_which_says_so_and_not_counts():
    counts = with_a_virus(null_counts())
    said = warnings_of(counts, GROUPS, SETS, transform="logcpm")
    assert "differ in composition" in said
    assert "share of reads in b" in said
    assert "few degrees of freedom (4)" in said
    assert not sweep(counts, GROUPS, SETS, transform="counts")["significant"].any()
    assert "composition" not in warnings_of(null_counts(), GROUPS, SETS, transform="logcpm")


def test_a_very_shallow_sample_is_named():
    counts = null_counts((1, 1, 0.005, 1, 1, 1))
    assert "'s2' have under a tenth" in warnings_of(counts, GROUPS, SETS, transform="counts")


@pytest.mark.parametrize("transform", [None, "logcpm", "counts"])
def test_single_cells_are_told_to_be_summed(transform):
    data = cells()
    data.X = data.X.toarray() * (data.X.toarray() > 2) * 3
    assert "--sum-by" in warnings_of(data, "group", None, transform=transform)


def _lengths(counts):
    return np.random.default_rng(1).uniform(0.5, 4, (len(counts), 1))


NOT_COUNTS = {
    "is -1 in": lambda counts: counts - 1,
    "like logs": lambda counts: np.log2(counts + 1),
    "like proportions": lambda counts: counts / counts.sum(),
    "adds up to about 1,000,000": lambda counts: counts / counts.sum() * 1e6,
    "like CPM": lambda counts: (counts / counts.sum() * 1e6).round(),
    "like normalised counts": lambda counts: (counts / [0.6, 1.3, 0.9, 0.7, 1.9, 0.4]).round(3),
    "like FPKM": lambda counts: counts / counts.sum() * 1e5 / _lengths(counts),
}


@pytest.mark.parametrize("cause", NOT_COUNTS)
def test_what_is_not_counts_is_refused(cause):
    with pytest.raises(InputError, match=f"{cause}.*Give the raw counts"):
        sweep(NOT_COUNTS[cause](null_counts()), GROUPS, SETS, transform="counts")


def test_estimated_and_subsampled_counts_are_taken():
    counts, generator = null_counts(), np.random.default_rng(1)
    estimated = counts * generator.uniform(0.9, 1.1, counts.shape)
    estimated.iloc[0, 0] = np.nan
    assert ingested(estimated).depths == pytest.approx(estimated.sum())
    even = counts.apply(lambda own: generator.multinomial(10**6, own / own.sum()))
    assert list(ingested(even).depths) == [1e6] * 6


def test_the_example_finds_its_planted_sets():
    assert "Simulated" in succeeds("example", "rnaseq", "--min-size", 80, "--max-size", 150).out
    planted = pd.read_csv("rnaseq/planted.tsv", sep="\t", index_col="set")
    found = results("rnaseq").set_index("set")["enriched"]
    assert list(found[planted.index]) == list(planted["direction"])
    assert record("rnaseq")["moderated"]
