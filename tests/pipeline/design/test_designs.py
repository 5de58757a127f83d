from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats as scipy_stats
from statsmodels.stats.multitest import multipletests

import setsweep
from support.studies import gmt, record

pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")


@pytest.fixture
def described(study):
    generator = np.random.default_rng(1)
    study.samples = study.samples.assign(
        age=generator.uniform(20, 70, 16).round(1),
        batch=list("xxxxxyyzzxyyyzzz"),
        subject=[f"p{n}" for n in [*range(9), *range(6, -1, -1)]],
    )
    study.sets = {"one": ["G20"]}
    study.write()
    return study


@pytest.mark.parametrize(
    ("flags", "terms"),
    [
        ([], ""),
        (["--covariate", "age"], "+ age"),
        (["--covariate", "batch", "--covariate", "age"], "+ age + batch"),
        (["--pair", "subject"], "+ subject"),
        (["--pair", "subject", "--covariate", "age"], "+ subject + age"),
    ],
)
def test_one_feature_gives_the_p_value_of_least_squares(described, flags, terms):
    fit = smf.ols(
        f"y ~ group {terms}", described.samples.assign(y=described.matrix.loc["G20"])
    ).fit()
    table = described.run(
        "--min-size", 1, "--test", "omnibus:weights=equal", "--test", "hotelling", *flags
    )
    assert list(table["p_value"]) == pytest.approx([fit.pvalues["group[T.b]"]] * 2, rel=1e-9)
    assert table["top_features"][0] == f"G20 {'down' if fit.params['group[T.b]'] > 0 else 'up'}"


def test_one_sample_is_tested_at_the_mean_of_its_covariates(described):
    fit = smf.ols(
        "y ~ center(age)", described.samples.assign(y=described.matrix.loc["G20"] - 6)
    ).fit()
    table = described.run("--min-size", 1, "--one-sample", "--covariate", "age", "--difference", 6)
    assert table["p_value"][0] == pytest.approx(fit.pvalues["Intercept"], rel=1e-9)


def test_a_difference_for_each_feature(study):
    Path("null.tsv").write_text(
        "gene\tshift\n" + "".join(f"G{n}\t{2 * (n < 10)}\n" for n in range(60))
    )
    found = study.run("--difference", "null.tsv")
    study.matrix.iloc[:10, :9] -= 2
    assert list(found["p_value"]) == pytest.approx(
        list(setsweep.sweep(study.matrix, study.samples, study.sets)["p_value"])
    )


def test_samples_without_a_group_or_a_partner_are_left_out_and_counted(described):
    described.samples.loc[["s00", "s01"], "group"] = ["", "NA"]
    described.write()
    described.run("--min-size", 1, "--pair", "subject")
    assert "Left out 2 samples with no group: 's00', 's01'" in described.ran.out
    assert "Left out 4 samples without a partner" in described.ran.out
    assert "in 5 pairs" in described.ran.out


def test_more_groups_are_corrected_together(study):
    study.samples["group"] = list("aaaaabbbbbcccccd")
    study.write()
    table = study.run()
    assert set(table["contrast"]) == {"a vs b", "a vs c", "b vs c"}
    assert list(table["p_adjusted"]) == pytest.approx(
        multipletests(table["p_value"], method="fdr_by")[1]
    )
    assert "a vs d was not tested" in study.ran.out
    assert set(study.run("--contrast", "c", "a", "--contrast", "c", "b")["contrast"]) == {
        "c vs a",
        "c vs b",
    }


def test_a_family_for_each_collection(study):
    Path("more.gmt").write_text(gmt({"hit": study.sets["hit"][1:]}))
    table = study.run("--sets", "more.gmt", "--family", "collection", "--correction", "bonferroni")
    assert (table["p_adjusted"] / table["p_value"])[table["set"] == "hit"].round().groupby(
        table["collection"]
    ).first().to_dict() == {"more": 1, "sets": 4}


def test_the_verdict_of_hn_is_at_the_level_that_the_set_passed(study):
    table = study.run("--test", "hn", "--test", "sd", "--correction", "bonferroni")
    for _, row in table.iterrows():
        halves = tuple(scipy_stats.norm.sf([row["mean_z"], row["covariance_z"]]) <= 0.05 / 4)
        words = {
            (True, True): "both",
            (True, False): "mean",
            (False, True): "covariance",
            (False, False): "neither",
        }
        assert row["verdict"] == (
            words[halves] if row["significant"] and row["test"] == "hn" else ""
        )


def test_strata_limit_the_relabellings(described):
    table = described.run("--min-size", 1, "--null", "permutation", "--strata", "batch")
    assert table["relabellings"][0] == 6 * 10 * 10


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        ("0 " * 9 + "1 " * 7, "label 0 is b, label 1 is a"),
        ("a " * 9 + "b " * 7, "label a is a, label b is b"),
    ],
)
def test_cls_labels_are_explained(study, labels, said):
    Path("groups.cls").write_text(f"16 2 1\r\n#b a\r\n{labels}\r\n")
    table = study.run(samples="groups.cls")
    assert said in study.ran.out
    assert table["top_features"][0].count(" down" if "0" in labels else " up") == 5


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (
            ["--covariate", "age", "--covariate", "site"],
            "a vs b cannot be estimated: it is confounded with site,",
        ),
        (["--covariate", "dose"], "holds numbers, but also 'high'"),
        (
            ["--covariate", "age", "--test", "hn"],
            "The test hn rests on each group's own covariance",
        ),
        (["--pair", "subject", "--test", "lc"], "The test lc compares two independent groups"),
        (["--pair", "batch"], "has two samples of 'a'"),
        (["--strata", "site"], "nothing can be relabelled"),
        (["--group", "one"], "--one-sample"),
        (["--surrogates", "2"], "need 100 features"),
    ],
)
def test_a_design_that_cannot_work_is_explained(described, flags, cause):
    described.samples = described.samples.assign(
        site=["here"] * 9 + ["there"] * 7, dose=[*range(15), "high"], one="x"
    )
    described.write()
    assert cause in described.refusal(*flags)


def null_study(seed, sets=1500, size=12, n=40):
    """Independent sets of correlated features, and a hidden variable that follows the group."""
    generator = np.random.default_rng(seed)
    noise = generator.standard_normal((sets, size, n)) + 0.7 * generator.standard_normal(
        (sets, 1, n)
    )
    hidden = generator.standard_normal(n) + np.repeat([0.5, -0.5], n // 2)
    samples = pd.DataFrame(
        {
            "group": np.repeat(["a", "b"], n // 2),
            "batch": np.where(hidden > 0, "x", "y"),
            "subject": np.tile(range(n // 2), 2),
        }
    )
    members = {number: range(number * size, (number + 1) * size) for number in range(sets)}
    return generator, noise.reshape(-1, n), hidden, samples, members


def size_of(values, samples, sets, **design):
    return (setsweep.sweep(values, samples, sets, **design)["p_value"] <= 0.05).mean()


def test_the_level_holds_with_a_batch_that_follows_the_group():
    generator, values, hidden, samples, sets = null_study(0)
    values += np.outer(generator.normal(0, 2, len(values)), hidden > 0)
    assert size_of(values, samples, sets) > 0.07
    assert 0.03 <= size_of(values, samples, sets, covariate="batch") <= 0.07


def test_the_level_holds_with_pairs():
    generator, values, _, samples, sets = null_study(1)
    values += np.tile(generator.normal(0, 3, (len(values), 20)), 2)
    assert 0.03 <= size_of(values, samples, sets, pair="subject") <= 0.07


@pytest.mark.parametrize("count", [1, 2, "auto"])
@pytest.mark.long
def test_the_level_holds_with_surrogates(count):
    generator, values, hidden, samples, sets = null_study(2)
    values += np.outer(
        generator.standard_normal(len(values)) * (generator.random(len(values)) < 0.5), hidden
    )
    assert size_of(values, samples, sets) > 0.07
    assert 0.03 <= size_of(values, samples, sets, surrogates=count, out="out") <= 0.07
    assert record("out")["contrasts"][0]["surrogates"] == (1 if count == "auto" else count)
