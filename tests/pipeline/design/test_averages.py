"""--contrast with averages of groups."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import setsweep
from setsweep.design.averages import side_of
from setsweep.errors import InputError
from setsweep.sweeping.screens.opening import open_run
from support.needs import program
from support.studies import Study, succeeds

LIMMA = """
suppressMessages(library(limma))
d <- read.delim("samples.tsv"); x <- as.matrix(read.delim("matrix.tsv", row.names = 1))
kept <- d$group %in% strsplit("{groups}", "")[[1]]
design <- model.matrix(~ 0 + group + age, d[kept, ])
colnames(design) <- sub("group", "", colnames(design))
fit <- contrasts.fit(lmFit(x[, kept], design), makeContrasts("{contrast}", levels = design))
write.csv(cbind(fit$coefficients, fit$coefficients / fit$stdev.unscaled / fit$sigma), "limma.csv")
"""
FORMULA = ("--design", "~ group + age", "--term", "group")


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path, sizes=(9, 12))
    study.samples["group"] = np.repeat(list("ABCD"), (3, 6, 8, 4))
    study.samples["age"] = np.random.default_rng(0).normal(np.arange(21) / 5).round(2)
    study.write()
    return study


@pytest.mark.parametrize(
    ("sides", "flags", "groups"),
    [
        (("(A+B)/2", "C"), ("--covariate", "age"), "ABC"),
        (("(A+B)/2", "C"), FORMULA, "ABCD"),
        (("( A + B ) / 2", "(C+D)/2"), ("--covariate", "age"), "ABCD"),
        (("A", "(A+B+C+D)/4"), FORMULA, "ABCD"),
    ],
)
def test_coefficient_and_t_are_those_of_contrasts_fit(study, sides, flags, groups):
    study.run("--contrast", *sides, *flags)
    Path("limma.R").write_text(LIMMA.format(groups=groups, contrast=" - ".join(sides)))
    subprocess.run([program("Rscript"), "limma.R"], check=True)
    found = open_run("out").details.contrasts[" vs ".join(sides)]
    expected = pd.read_csv("limma.csv", index_col=0).to_numpy().T
    np.testing.assert_allclose([found.difference, found.t], expected, rtol=1e-8)


def test_it_is_worded_and_shown_beside_a_plain_contrast(study):
    plain = study.run("--contrast", "A", "C")
    both = study.run("--contrast", "(A+B)/2", "C", "--contrast", "A", "C")
    assert list(both.query("contrast == 'A vs C'")["p_value"]) == list(plain["p_value"])
    shown = succeeds("show", "out", "hit", "--contrast", "(A+B)/2", "C", "--figure", "set.png").out
    assert "higher in the average of A and B than in C" in " ".join(shown.split())


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("(A+B)/2", ("(A+B)/2",)),
        ("A+B", ("A+B",)),
        ("(CD4+ + CD8+ T)/2", ("CD4+", "CD8+ T")),
        ("(CD4++A)/2", ("CD4+", "A")),
        ("(`A+B` + C)/2", ("A+B", "C")),
        ("(`A` + `B` + C)/3", ("A", "B", "C")),
    ],
)
def test_a_groups_own_name_wins_and_may_hold_a_plus(typed, expected):
    assert side_of(typed, ["A", "B", "C", "A+B", "(A+B)/2", "CD4+", "CD8+ T"]) == expected


def test_an_average_that_can_be_read_in_two_ways_is_refused():
    with pytest.raises(InputError, match="in backticks"):
        side_of("(A+B+C)/2", ["A", "B", "C", "A+B"])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("A+B", "C"), "Write '(A+B)/2'"),
        (("(A+B)/3", "C"), "Write '(A+B)/2'"),
        (("(A+E)/2", "C"), "no group 'E'"),
        (("(A+E)/2", "C", *FORMULA), "has the level 'E'"),
        (("(A+B)/2", "(B+A)/2"), "are the same"),
        (("(A+B)/2", "C", "--test", "cq"), "cannot go with an average"),
        (("(A+B)/2", "C", "--pair", "age"), "--subject in place of --pair"),
        (("condition", "A", "B"), "Write --group condition --contrast A B"),
    ],
)
def test_other_forms_get_the_right_one(study, flags, words):
    assert words in study.refusal("--contrast", *flags)


def test_deseq2s_habit_in_python_and_a_config_after_the_contrast(study):
    with pytest.raises(InputError, match="group = 'condition', contrast = "):
        setsweep.sweep(study.matrix, study.samples, contrast=["condition", "A", "B"])
    Path("study.toml").write_text('data = "matrix.tsv"\nsamples = "samples.tsv"\n')
    succeeds("run", "--contrast", "A", "B", "study.toml", "--out", "out")
