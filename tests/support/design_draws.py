"""Seeded designs on real data in which the tested term has no effect.

Each gives the values, the sample table and the settings.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.effects import Effects
from setsweep_tasks.features.joint import joint_t
from setsweep_tasks.features.prior import fit_prior, moderated_t
from setsweep_tasks.sets import FlatSets
from support import counts, draws
from support.enriched import Enriched, residuals_of
from support.models import planned, set_p

CORRELATION = 0.9


@dataclass(frozen=True)
class Noise:
    """A study on the log scale, with its distinct sets and its real groups."""

    values: np.ndarray
    sets: FlatSets
    groups: np.ndarray
    is_moderated: bool = False

    @property
    def n(self):
        return self.values.shape[1]

    def some_sets(self, count, generator):
        return self.sets.at(generator.permutation(len(self.sets))[:count]) if count else self.sets


@cache
def noise_of(name):
    study = getattr(draws, name)()
    values, rows = study.values, np.arange(len(study.values))
    if study.is_counts:
        values, rows = counts.normalise(values)
    each = (membership[:, rows] for membership in study.collections)
    sets = [s for own in each for s in np.split(own.indices, own.indptr[1:-1])]
    sets = FlatSets.of([np.sort(s) for s in sets if len(s) >= draws.SMALLEST_SET])
    groups = np.where(np.isin(np.arange(values.shape[1]), study.conditions[0]), "a", "b")
    distinct = sets.at(np.unique(sets.keys(), return_index=True)[1])
    return Noise(values, distinct, groups, study.is_counts)


def normal_outcome(noise, generator):
    return noise.values, pd.DataFrame({"x": generator.normal(size=noise.n)}), {"outcome": "x"}


def lognormal_outcome(noise, generator):
    table = pd.DataFrame({"x": generator.lognormal(0, 1.2, noise.n)})
    return noise.values, table, {"outcome": "x"}


def four_levels(noise, generator, sizes=(4, 6, 10, 20)):
    values = noise.values[:, generator.choice(noise.n, sum(sizes), False)]
    return values, pd.DataFrame({"level": np.repeat(list("pqrs"), sizes)}), {"design": "~ level"}


def interaction(noise, generator):
    """One factor is the real groups. The other is drawn, for a third of the samples, and shifts
    every gene by a normal amount with half its standard deviation."""
    is_treated = generator.permutation(noise.n) < noise.n // 3
    shifts = generator.normal(0, noise.values.std(axis=1) / 2)
    table = pd.DataFrame({"group": noise.groups, "drug": np.where(is_treated, "yes", "no")})
    keys = {"design": "~ group * drug", "term": "group:drug"}
    return noise.values + np.outer(shifts, is_treated), table, keys


def _repeated(noise, generator, term):
    """Subjects have 2, 3, 4, 1, 2, ... samples. Each subject's own level is a real sample, and so
    is the noise of each of its samples."""
    sizes = np.resize([2, 3, 4, 1], int(noise.n / 3.6))
    who, order = np.repeat(np.arange(len(sizes)), sizes), generator.permutation(noise.n)
    mean = noise.values.mean(axis=1, keepdims=True)
    own, fresh = (noise.values[:, at] - mean for at in (order[who], order[-len(who) :]))
    arms = np.where(generator.permutation(len(sizes)) % 2, "drug", "placebo")
    weeks = [week for size in sizes for week in range(size)]
    table = pd.DataFrame({"donor": who, "arm": arms[who], "week": weeks})
    keys = {"design": "~ arm * week", "term": term, "subject": "donor"}
    return mean + CORRELATION**0.5 * own + (1 - CORRELATION) ** 0.5 * fresh, table, keys


def between_subjects(noise, generator):
    return _repeated(noise, generator, "arm")


def within_subjects(noise, generator):
    return _repeated(noise, generator, "arm:week")


NULLS = (
    normal_outcome,
    lognormal_outcome,
    four_levels,
    interaction,
    between_subjects,
    within_subjects,
)


def p_values(draw, sets, is_moderated=False, test="omnibus"):
    """Contrasts by sets."""
    values, table, keys = draw
    each = planned(table, **keys)[0]
    return np.array([set_p(values, contrast, sets, test, is_moderated) for contrast in each])


def fitted(draw):
    """The features' joint tests, and the residuals of each shown direction."""
    values, table, keys = draw
    (contrast,), each, residuals = planned(table, **keys)[0], [], []
    for direction in contrast.directions:
        raw, reduction = values[:, contrast.columns], direction.reduction
        summaries = Effects.of(samples := reduction.apply(raw)).summaries
        prior = fit_prior(summaries, reduction.averages(raw))
        each.append(moderated_t(summaries, prior))
        if direction.is_shown:
            residuals.append(residuals_of(samples, prior))
    return joint_t(each), residuals


def other_answers(draw, sets):
    """The sets' p-values of enrichment, and their bounds."""
    moderated, residuals = fitted(draw)
    ranks = least_ranks(np.exp(moderated.log_p), draws.ALPHA)
    return Enriched(residuals, [sets]).p, differing_at_least(ranks, sets)


def few_pairs(noise, generator, pairs=5):
    """Each pair shares one real sample, and each of its two has a further one as its noise."""
    mean, order = noise.values.mean(axis=1, keepdims=True), generator.permutation(noise.n)
    who = np.repeat(np.arange(pairs), 2)
    shared, fresh = (noise.values[:, at] - mean for at in (order[who], order[-len(who) :]))
    table = pd.DataFrame({"donor": [f"d{n}" for n in who], "group": ["a", "b"] * pairs})
    return mean + shared + fresh, table, {"pair": "donor"}


def _few(noise, generator, count):
    return noise.values[:, generator.choice(noise.n, count, False)]


def few_with_covariate(noise, generator):
    """5 against 5. The covariate is half a deviation higher in one group, and moves every gene."""
    values, age = _few(noise, generator, 10), generator.normal(np.repeat([0.5, 0], 5))
    values = values + np.outer(generator.normal(0, values.std(axis=1) / 2), age)
    return values, pd.DataFrame({"group": [*"aaaaabbbbb"], "age": age}), {"covariate": "age"}


def few_with_outcome(noise, generator):
    return (
        _few(noise, generator, 10),
        pd.DataFrame({"x": generator.normal(size=10)}),
        {"outcome": "x"},
    )


def few_in_three_levels(noise, generator):
    return four_levels(noise, generator, (4, 4, 4, 0))
