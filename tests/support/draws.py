"""Seeded comparisons drawn from real studies, for which the right answer is known.

A sample null takes both groups from one condition. A gene null does so too, then shifts a random
fifth of the genes, counts by binomial thinning. A true contrast takes one group from each
condition.

A draw is analysed in memory by the functions that a run calls, which takes a tenth of the time.
tests/pipeline/sweeping/test_real_nulls.py holds the two to the same results.
"""

import gzip
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from setsweep.config.choices import choose
from setsweep.readers.sets.collection import gathered
from setsweep.results import correction
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.features import bounds, prior
from setsweep_tasks.features.effects import Effects
from setsweep_tasks.sets import FlatSets
from support import counts
from support.enriched import Enriched, residuals_of
from support.needs import LEUKEMIA, shared

ALPHA, SMALLEST_SET = 0.05, 5


@dataclass(frozen=True)
class RealStudy:
    """Features by samples, each condition's columns, and for each file its distinct sets."""

    values: np.ndarray
    conditions: tuple
    is_counts: bool
    collections: tuple
    names: tuple = ()


def _table(path):
    return pd.read_csv(path, sep="\t", index_col=0)


def membership(sets, width):
    offsets, members = np.cumsum([0, *map(len, sets)]), np.concatenate(sets)
    return sparse.csr_array((np.ones(len(members), bool), members, offsets), (len(sets), width))


def _study(table, groups, files, is_counts):
    rows, collections = {name: row for row, name in enumerate(table.index)}, []
    for file in files:
        lines = gzip.decompress(file.read_bytes()).decode().splitlines()
        sets = {frozenset(map(rows.get, line.split("\t")[2:])) - {None} for line in lines}
        collections.append(membership(sorted(sorted(s) for s in sets if s), len(table)))
    conditions = tuple(np.flatnonzero(groups == name) for name in sorted(set(groups)))
    values = table[groups.index].to_numpy(float)
    return RealStudy(values, conditions, is_counts, tuple(collections), tuple(table.index))


@cache
def yeast():
    folder = shared("yeast48")
    groups = _table(folder / "samples.tsv").query("quality == 'good'")["group"]
    return _study(_table(folder / "counts.tsv.gz"), groups, [folder / "go.gmt.gz"], True)


@cache
def blood():
    folder = shared("rnaseq")
    table = _table(folder / "counts.tsv.gz").rename(_table(folder / "features.tsv")["symbol"])
    groups = _table(folder / "samples.tsv")["group"]
    return _study(table, groups, [shared("human-go") / "go.gmt.gz"], True)


@cache
def leukemia():
    table, groups = _table(LEUKEMIA / "expression.tsv.gz"), _table(LEUKEMIA / "samples.tsv")
    return _study(table, groups["group"], sorted(LEUKEMIA.glob("*.gmt.gz")), False)


@cache
def tissue(name):
    folder = shared("tissues") / name
    groups, table = _table(folder / "samples.tsv")["group"], _table(folder / "expression.tsv.gz")
    return _study(table, groups, [shared("human-go") / "go.gmt.gz"], False)


@cache
def _regulons(name):
    return pd.read_csv(shared("signed-sets") / f"{name}.tsv.gz", sep="\t")


@cache
def proteins(name):
    """All samples are of one condition."""
    table = _table(shared("proteins") / name / "log2.tsv.gz")
    return _study(table, pd.Series("all", table.columns), [shared("human-go") / "go.gmt.gz"], False)


def ovary():
    return tissue("GSE38666_epithelia")


@dataclass(frozen=True)
class Draw:
    """`raw` has the first group's columns first."""

    study: RealStudy
    raw: np.ndarray
    groups: Groups
    covariate: np.ndarray | None = None
    random_sets: np.random.Generator | None = None
    filled: np.ndarray | None = None

    @cached_property
    def _usable(self):
        values, rows = self.raw, np.arange(len(self.raw))
        if self.study.is_counts:
            values, rows = counts.normalise(self.raw)
        reduction = Reduction(self.groups)
        if self.covariate is not None:
            reduction = reduction.adjusted_for(self.covariate[None])
        samples = reduction.apply(values)
        kept = samples.varies()
        levels = reduction.averages(values[kept]) if self.groups.n2 else None
        return rows[kept], Samples(samples.values[kept], samples.groups), levels

    @property
    def rows(self):
        return self._usable[0]

    @property
    def samples(self):
        return self._usable[1]

    @cached_property
    def collections(self):
        """For each file, its sets as places among the usable features."""
        found = []
        for collection in self.study.collections:
            own = collection[:, self.rows]
            sets = [s for s in np.split(own.indices, own.indptr[1:-1]) if len(s) >= SMALLEST_SET]
            if self.random_sets:
                sets = [self.random_sets.choice(len(self.rows), len(s), False) for s in sets]
            found.append(sets)
        return found

    @cached_property
    def sets(self):
        return FlatSets.of([members for own in self.collections for members in own])

    @cached_property
    def effects(self):
        return Effects.of(self.samples)

    @cached_property
    def prior(self):
        return prior.fit_prior(self.effects.summaries, self._usable[2])

    @cached_property
    def moderated(self):
        filled = None if self.filled is None else self.filled[self.rows]
        return prior.moderated_t(self.effects.summaries, self.prior, filled=filled)

    def bounds(self):
        ranks = bounds.least_ranks(np.exp(self.moderated.log_p), ALPHA)
        return bounds.differing_at_least(ranks, self.sets)

    @cached_property
    def enrichment(self):
        return Enriched([residuals_of(self.samples, self.prior)], self.collections)

    def enrichment_p(self):
        return self.enrichment.p

    def signed_sets(self, name):
        """The regulons of ../shared/data/signed-sets, as places among the usable features."""
        table = _regulons(name)
        places = {self.study.names[row]: place for place, row in enumerate(self.rows)}
        table = table.assign(place=table["target"].map(places)).dropna(subset="place")
        owners, ids = pd.factorize(table["source"])
        weights = table.iloc[:, 2].to_numpy(float)
        sets = gathered(owners, table["place"].to_numpy(int), len(ids), weights)
        return sets.at(np.flatnonzero(sets.sizes >= SMALLEST_SET))

    def omnibus_p(self, is_moderated=True):
        samples = replace(self.samples, prior=self.prior if is_moderated else None)
        batch = Batch(samples, self.sets, Shuffles(samples.groups, 0))
        return np.exp(choose("", "omnibus", {}, 0).run(batch).log_p)


def discoveries(p):
    return int(correction.correct(p, "by", ALPHA)[0].sum())


def sample_null(study, groups, generator):
    """If no condition has enough samples, they are drawn from all: shuffled labels."""
    pools = [pool for pool in study.conditions if len(pool) >= groups.n]
    pool = pools[generator.integers(len(pools))] if pools else np.concatenate(study.conditions)
    return Draw(study, study.values[:, generator.choice(pool, groups.n, False)], groups)


def with_covariate(study, groups, generator):
    """A sample null. The covariate is normal, and half a deviation higher in the first group."""
    draw = sample_null(study, groups, generator)
    return replace(draw, covariate=generator.normal(0.5 * groups.labels))


def gene_null(study, groups, generator):
    """The log2 fold changes are 0.6 times a t with 5 degrees of freedom."""
    draw = sample_null(study, groups, generator)
    shifted = generator.choice(len(draw.raw), len(draw.raw) // 5, False)
    changes = np.outer(0.6 * generator.standard_t(5, len(shifted)), 2 * groups.labels - 1)
    if study.is_counts:
        shares = 2 ** np.minimum(changes, 0)
        draw.raw[shifted] = generator.binomial(draw.raw[shifted].astype(int), shares)
    else:
        draw.raw[shifted] += changes / 2
    return draw


def planted_sets(study, groups, generator, count=200, share=0.06, size=1.2):
    """A sample null on the log scale, over about `count` GO terms of 15 to 150 genes that are made
    disjoint. Each gene of the first `share` of them moves by `size` / sqrt(n) standard deviations,
    for n samples a group. Gives the draw, and which of its sets are planted."""
    null = sample_null(study, groups, generator)
    values, sets, is_free = null.samples.values.copy(), [], np.ones(len(null.rows), bool)
    for members in map(null.sets.__getitem__, generator.permutation(len(null.sets))):
        if (
            len(members) <= 150
            and len(free := members[is_free[members]]) >= 15
            and len(sets) < count
        ):
            sets.append(free)
            is_free[free] = False
    sets = [sets[place] for place in generator.permutation(len(sets))]
    is_planted = np.arange(len(sets)) < round(share * len(sets))
    steps = size * np.sqrt(null.effects.summaries.variance / groups.n1)
    for members in sets[: is_planted.sum()]:
        values[members] += np.outer(generator.choice([-1, 1]) * steps[members], groups.labels)
    planted = RealStudy(values, (), False, (membership(sets, len(values)),))
    return Draw(planted, values, groups), is_planted


def one_gene_dominates(study, groups, generator):
    """A sample null, but for a further gene, in no set, with a third of the first group's reads."""
    draw = sample_null(study, groups, generator)
    virus = np.rint(draw.raw.sum(axis=0) * groups.labels / 2)
    wider = tuple(
        sparse.hstack([m, np.zeros((m.shape[0], 1), bool)], "csr") for m in study.collections
    )
    return Draw(replace(study, collections=wider), np.vstack([draw.raw, virus]), groups)


def _thinned(draw, shares, generator):
    return replace(draw, raw=generator.binomial(draw.raw.astype(int), shares).astype(float))


def uneven_depths(study, groups, generator):
    """A sample null, thinned to shares from a tenth to all, in random order."""
    shares = generator.permutation(np.geomspace(0.1, 1, groups.n))
    return _thinned(sample_null(study, groups, generator), shares, generator)


def shallow_group(study, groups, generator):
    """A sample null, with the first group thinned to a tenth."""
    return _thinned(sample_null(study, groups, generator), 1 - 0.9 * groups.labels, generator)


def true_contrast(study, groups, generator):
    pools = zip(study.conditions, groups.sizes, strict=True)
    columns = np.concatenate([generator.choice(pool, size, False) for pool, size in pools])
    return Draw(study, study.values[:, columns], groups)


def random_sets(study, groups, generator):
    """A true contrast, with each set replaced by a random one of its size."""
    return replace(true_contrast(study, groups, generator), random_sets=generator)


def sign_flips(study, groups, generator):
    return Draw(study, study.values * generator.choice([-1, 1], groups.n), groups)
