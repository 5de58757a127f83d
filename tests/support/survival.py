"""Real cohorts, with outcomes that have nothing to do with their genes."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from setsweep_tasks.sets import FlatSets
from support import draws
from support.design_draws import Noise
from support.needs import program, shared

_COXPH = """
suppressMessages(library(survival))
d <- read.csv("samples.csv"); x <- as.matrix(read.csv("values.csv", header = FALSE))
null <- coxph(Surv(time, event) ~ {terms}, d)
z <- apply(x, 1, function(gene) {{
  fit <- coxph(Surv(time, event) ~ gene + {terms}, d, init = c(0, coef(null)), iter.max = 0)
  sign(sum(gene * residuals(null))) * sqrt(fit$score)
}})
writeLines(format(z, digits = 15), "z"); writeLines(format(residuals(null), digits = 15), "m")
"""


@cache
def cohort(name):
    """Its complete genes with their GO terms, and its clinical table."""
    folder = shared("survival") / name
    clinical = pd.read_csv(folder / "clinical.tsv.gz", sep="\t", index_col=0)
    table = pd.read_csv(folder / "expr.tsv.gz", sep="\t", index_col=0).dropna()
    study = draws._study(table, clinical["event"], [shared("human-go") / "go.gmt.gz"], False)
    (terms,) = study.collections
    sets = [s for s in np.split(terms.indices, terms.indptr[1:-1]) if len(s) >= draws.SMALLEST_SET]
    clinical = clinical.rename(columns={clinical.columns[0]: "time"}).reset_index(drop=True)
    return Noise(study.values, FlatSets.of(sets), clinical["event"].to_numpy()), clinical


def shuffled(name, generator):
    noise, clinical = cohort(name)
    table = clinical[["time", "event"]].iloc[generator.permutation(noise.n)].reset_index(drop=True)
    return noise.values, table, {"survival": ("time", "event")}


def mostly_censored(name, generator):
    """Events at random become censored, until a fifth of the patients have one."""
    values, table, keys = shuffled(name, generator)
    kept = generator.choice(np.flatnonzero(table["event"]), len(table) // 5, False)
    return values, table.assign(event=table.index.isin(kept).astype(int)), keys


def confounded(name, generator):
    """A covariate moves every gene, by a normal amount with half its standard deviation, and
    multiplies the hazard by e for each of its own. The times keep their real ties."""
    values, table, keys = shuffled(name, generator)
    age = generator.normal(size=len(table))
    ends, follow_up = generator.exponential(np.exp(-age)), generator.exponential(1.5, len(age))
    times = np.sort(table["time"])[np.minimum(ends, follow_up).argsort().argsort()]
    table = pd.DataFrame({"time": times, "event": (ends < follow_up).astype(int), "age": age})
    moved = values + np.outer(generator.normal(0, values.std(axis=1) / 2), age)
    return moved, table, keys | {"covariate": "age"}


NULLS = (shuffled, mostly_censored, confounded)


def coxph(values, table, terms):
    """R's z of the score test for each row of `values`, and its martingale residuals."""
    with tempfile.TemporaryDirectory() as scratch:
        table.to_csv(f"{scratch}/samples.csv", index=False)
        np.savetxt(f"{scratch}/values.csv", values, delimiter=",")
        Path(scratch, "cox.R").write_text(_COXPH.format(terms=terms))
        subprocess.run([program("Rscript"), "cox.R"], cwd=scratch, check=True, capture_output=True)
        return [np.loadtxt(f"{scratch}/{name}") for name in ("z", "m")]
