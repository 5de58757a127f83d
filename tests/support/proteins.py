"""Intensities with missing values: a made-up study, and what a run makes of a real draw."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from setsweep.common.notes import Notes
from setsweep.config.settings import Reading
from setsweep.store.completing import with_completion
from setsweep.store.survey import Survey
from setsweep.store.transforms import Transform, Untransformed
from setsweep_tasks.intensities import needed_in_contrast
from support import draws
from support.studies import Study


def pull_down(folder, proteins=400):
    """Raw intensities, 4 against 4, in which faint values are missing and s01 is loaded twice as
    heavily. The proteins of `hit` are bright in a, and absent from b."""
    study, generator = Study(folder, proteins, (4, 4)), np.random.default_rng(1)
    logs = generator.normal(24, 2, (proteins, 1)) + generator.normal(0, 0.3, (proteins, 8))
    logs[:10] += 27 - logs[:10].mean(axis=1, keepdims=True)
    logs[:10, 4:] -= 10
    logs[:, 1] += 1
    study.logs = pd.DataFrame(logs, study.matrix.index, study.matrix.columns)
    study.matrix = (2**study.logs).round().where(logs > generator.normal(21.5, 0.7, logs.shape))
    del study.sets["wide"]
    study.sets["rest"] = list(study.matrix.index[100:220])
    study.write()
    return study


def completed(draw, incomplete="fill"):
    """After --normalise median and --incomplete. A feature that is left out becomes constant."""
    raw, names = draw.raw, list(draw.study.names)
    survey = Survey([f"s{value:.9f}" for value in np.nanmean(raw, axis=0)])
    data = Untransformed(
        "", names, survey, lambda: iter([raw]), [np.arange(raw.shape[1])], None, False
    )
    settings = Reading(normalise="median", incomplete=incomplete)
    transform = with_completion(Transform(), data, settings, Notes())
    values, seen = transform.apply(raw), np.isfinite(raw).sum(axis=1)
    needed = raw.shape[1]
    if transform.fill:
        values = transform.fill(values, np.arange(len(raw)))
        needed = needed_in_contrast(draw.groups.n, min(draw.groups.sizes))
    values[seen < needed] = 0
    return replace(draw, raw=values, filled=1 - seen / raw.shape[1])


def discoveries(draw):
    """Whether any set differs, has a bound, or is enriched."""
    return (
        draws.discoveries(draw.omnibus_p()) > 0,
        bool(draw.bounds().any()),
        draws.discoveries(draw.enrichment_p()) > 0,
    )


def planted_losses(study, groups, generator, fall=1.0, count=12):
    """A sample null, over GO terms of 10 to 60 proteins that are made disjoint. In the first group
    the first `count` of them fall, and lose values as often as that sample's faint proteins do.
    Gives the draw and its planted sets."""
    null = draws.sample_null(study, groups, generator)
    (terms,), raw = study.collections, null.raw
    is_free, sets = np.isfinite(raw).mean(axis=1) >= 1 / 3, []
    for term in generator.permutation(terms.shape[0]):
        members = terms.indices[terms.indptr[term] : terms.indptr[term + 1]]
        if len(members) <= 60 and len(free := members[is_free[members]]) >= 10:
            sets.append(free)
            is_free[free] = False
    cells = np.ix_(np.concatenate(sets[:count]), np.arange(groups.n1))
    limits, before = np.nanquantile(raw[:, : groups.n1], 0.05, axis=0), raw[cells]
    stays = special.ndtr(before - fall - limits) / special.ndtr(before - limits)
    raw[cells] = np.where(generator.random(before.shape) < stays, before - fall, np.nan)
    planted = replace(study, collections=(draws.membership(sets, len(raw)),))
    return replace(null, study=planted), sets[:count]
