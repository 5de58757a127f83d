"""Designs planned and tested in memory, by the functions that a run calls."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.choices import choose_all
from setsweep.config.loading import load
from setsweep.config.settings import Design
from setsweep.design.building import build_contrasts
from setsweep.readers.samples.table import SampleTable, numbered_ids
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.features.effects import Effects
from setsweep_tasks.features.prior import fit_prior
from setsweep_tasks.sets import FlatSets


def planned(frame, **keys):
    """The contrasts and the notes, for a matrix whose columns follow the frame's rows."""
    ids, notes = numbered_ids(len(frame)), Notes()
    table = SampleTable("samples", ids, {name: list(map(str, frame[name])) for name in frame})
    store = SimpleNamespace(
        samples=ids, grid=None, varying={}, location="data", levels=None, sum_by=[]
    )
    return build_contrasts(table, store, load(Design, None, keys), None, notes), notes


def batches(values, contrast, sets, is_moderated=False):
    found = []
    for direction in contrast.directions:
        samples = direction.reduction.apply(values[:, contrast.columns])
        if is_moderated:
            prior = fit_prior(
                Effects.of(samples).summaries,
                direction.reduction.averages(values[:, contrast.columns]),
            )
            samples = replace(samples, prior=prior)
        found.append(Batch(samples, FlatSets.of(sets), contrast.shuffles(0, direction)))
    return found


def set_p(values, contrast, sets, test="omnibus", is_moderated=False, budget=0):
    (choice,) = choose_all([test], budget)
    return np.exp(choice.run(*batches(values, contrast, sets, is_moderated)).log_p)


def reduced(values, contrast, direction=None):
    return (direction or contrast).reduction.apply(values[:, contrast.columns])
