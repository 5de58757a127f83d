"""Everything that is known before any worker starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Settings
from setsweep.design.building import build_contrasts
from setsweep.design.contrasts import Contrast
from setsweep.errors import InputError, counted, examples
from setsweep.plan.matching import Matched, match_sets, rows_of
from setsweep.plan.tests import require_fit
from setsweep.readers.ranks.statistics import Ranking
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.sets.collection import Collection
from setsweep.store.store import Store
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.choice import Choice
from setsweep_tasks.sets import FlatSets

MOST_CONTRASTS_AT_ONCE = 32  # a run with more is a screen


@dataclass(frozen=True)
class Inputs:
    """What was read. `features` name the store's rows, as symbols if they were mapped. `named` are
    the records of sets that were given by name. `difference` is that under the null: a number, or
    one for each feature."""

    store: Store
    features: list[str]
    collections: list[Collection]
    named: list[dict[str, Any]]
    fingerprints: Mapping[str, str]
    table: SampleTable | None = None
    difference: float | Mapping[str, float] = 0.0
    within: str | None = None
    rankings: Sequence[Ranking] = ()


@dataclass(frozen=True)
class Study:
    """A run's inputs and settings, and what was planned from them. In a screen, each block of
    contrasts is worked on as a study of its own."""

    inputs: Inputs
    settings: Settings
    tests: Sequence[Choice]
    contrasts: list[Contrast]
    matched: Matched
    difference: float | Floats
    notes: Notes
    is_screen: bool

    @property
    def store(self) -> Store:
        return self.inputs.store

    @property
    def is_moderated(self) -> bool:
        return self.settings.moderate or self.store.is_moderated

    @property
    def members(self) -> FlatSets:
        return self.matched.members

    @cached_property
    def families(self) -> Ints:
        return self.matched.families(self.settings.family)


def plan_study(inputs: Inputs, settings: Settings, tests: Sequence[Choice], notes: Notes) -> Study:
    store = inputs.store
    if inputs.rankings:
        columns = np.arange(store.shape[1]).reshape(len(inputs.rankings), -1)
        contrasts = list(map(Contrast.of_ranking, inputs.rankings, columns))
    else:
        contrasts = build_contrasts(inputs.table, store, settings, inputs.within, notes)
    require_fit(tests, contrasts)
    if store.grid and inputs.collections:
        raise InputError("The data are images, whose sets are the regions of --atlas. Drop --sets.")
    if store.grid:
        matched = Matched.of(store.regions)
    else:
        matched = match_sets(inputs.collections, inputs.features, notes)
    difference = _difference(inputs.difference, store, notes)
    is_screen = len(contrasts) > MOST_CONTRASTS_AT_ONCE
    return Study(inputs, settings, tests, contrasts, matched, difference, notes, is_screen)


def _difference(given: float | Mapping[str, float], store: Store, notes: Notes) -> float | Floats:
    """The difference under the null: one number, or one for each row of the store."""
    if isinstance(given, float):
        return given
    if store.grid:
        raise InputError("For images, the difference is one number for the whole image.")
    rows = rows_of(list(given), store.features, "the differences", notes)
    values = np.full(len(store.features), np.nan)
    values[rows[rows >= 0]] = np.array(list(given.values()))[rows >= 0]
    lacking = np.flatnonzero(~np.isfinite(values))
    if len(lacking):
        raise InputError(
            f"The differences lack {counted(len(lacking), 'feature')}: "
            f"{examples(store.features[row] for row in lacking)}. Give each feature a number."
        )
    return values
