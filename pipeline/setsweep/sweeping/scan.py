"""The first pass over the store: each feature's statistics, and so which sets can be tested."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np

from setsweep.common.digests import digest
from setsweep.design.contrasts import Contrast
from setsweep.design.estimability import adjusted_for
from setsweep.errors import counted
from setsweep.plan.feature_notes import note_dropped, warn_of_common_shift, warn_of_few_samples
from setsweep.plan.fills import filled_shares
from setsweep.plan.study import Study
from setsweep.plan.testable import TestableSets, find_testable, nothing_to_test
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.surrogates import estimate_surrogates
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.counts import is_measured_in_logs
from setsweep_tasks.design.samples import Prior
from setsweep_tasks.features.effects import EffectSummaries
from setsweep_tasks.features.prior import ModeratedT, fit_prior, moderated_t
from setsweep_tasks.features.statistics import FeatureStatistics, describe
from setsweep_tasks.sets import FlatSets


@dataclass(frozen=True)
class ScannedDirection:
    """`prior` is of the usable features. `filled` is each feature's share of filled values."""

    data: ContrastData
    features: FeatureStatistics
    prior: Prior
    filled: Floats | None

    @property
    def summaries(self) -> EffectSummaries:
        return self.features.summaries(self.data.reduction.groups.dof)

    @property
    def filled_of_usable(self) -> Floats | None:
        return None if self.filled is None else self.filled[self.features.is_usable]

    @property
    def moderated(self) -> ModeratedT:
        """Of every feature; NaN where it is not usable."""
        if not self.features.is_usable.any():
            return ModeratedT(self.features.t, 1.0)
        usable = moderated_t(self.summaries, self.prior, filled=self.filled_of_usable)
        return replace(usable, t=self.features.padded(usable.t))

    @property
    def data_with_prior(self) -> ContrastData:
        variance = self.features.padded(self.prior.variance)
        return replace(self.data, prior=Prior(self.prior.dof, variance))


@dataclass(frozen=True)
class ScannedContrast:
    """A contrast that is ready to be tested. Its reductions include any surrogates."""

    contrast: Contrast
    directions: list[ScannedDirection]
    surrogates: int
    sets: TestableSets
    is_moderated: bool

    @cached_property
    def data_to_test(self) -> list[ContrastData]:
        return [d.data_with_prior if self.is_moderated else d.data for d in self.directions]

    @property
    def shown(self) -> dict[str, ScannedDirection]:
        pairs = zip(self.contrast.directions, self.directions, strict=True)
        return {direction.name: scanned for direction, scanned in pairs if direction.is_shown}


@dataclass(frozen=True)
class _Described:
    """`data` and `features` have an entry for each of the contrast's directions."""

    contrast: Contrast
    data: list[ContrastData]
    features: list[FeatureStatistics]
    filled: Floats | None
    surrogates: int = 0


@dataclass(frozen=True)
class _Reading:
    """What a worker needs to describe a contrast's features. Only counts have `library_sizes`."""

    data: list[ContrastData]
    library_sizes: Floats | None
    groups: list[Ints]


def scan_contrasts(study: Study, workspace: Workspace) -> list[ScannedContrast]:
    workspace.progress.start("Checking features")
    settings, described = study.settings, _describe(study.contrasts, study, workspace)
    if settings.surrogates:
        adjusted = _with_surrogates(described, study, workspace)
        again = _describe([contrast for contrast, _ in adjusted], study, workspace)
        described = [replace(d, surrogates=n) for d, (_, n) in zip(again, adjusted, strict=True)]
    for each in described:
        _note_features(each.features[0], each.contrast, workspace)
    shared = (study.members, (settings.min_size, settings.max_size))
    fitted = workspace.by_contrast.collect(_fit, shared, described)
    scanned = [
        ScannedContrast(
            each.contrast,
            list(map(ScannedDirection, each.data, each.features, priors, repeat(each.filled))),
            each.surrogates,
            sets,
            study.is_moderated,
        )
        for each, (priors, sets) in zip(described, fitted, strict=True)
    ]
    if study.is_screen:  # what follows is then said of all its blocks together
        return scanned
    if not any(each.sets for each in scanned):
        reasons = Counter(reason for each in scanned for reason in each.sets.reasons_to_skip)
        raise nothing_to_test(reasons, study.members, study.notes)
    if not study.is_moderated:
        could_be = [each.contrast for each in scanned if each.sets and each.directions[0].prior.dof]
        dofs = {contrast.name: contrast.residual_dof for contrast in could_be}
        warn_of_few_samples(dofs, study.store, study.notes)
    return scanned


def _has_samples(contrast: Contrast) -> bool:
    return min(contrast.reduction.groups.sizes) >= 2


def _describe(
    contrasts: Sequence[Contrast], study: Study, workspace: Workspace
) -> list[_Described]:
    def reading_of(contrast: Contrast) -> _Reading:
        columns, seed, null = contrast.columns, study.settings.seed, study.difference
        data = [
            ContrastData(workspace.reader, columns, d.reduction, contrast.shuffles(seed, d), null)
            for d in contrast.directions
        ]
        return _Reading(data, None if sizes is None else sizes[columns], contrast.places_of_groups)

    sizes, rows = study.store.library_sizes, np.arange(study.store.shape[0])
    readings = list(map(reading_of, contrasts))
    keys = [digest("features", [data.key for data in reading.data]) for reading in readings]
    jobs = {
        keys[number]: [
            (number, range(block[0], block[-1] + 1))
            for block in workspace.blocks_of(rows, contrast.width)
        ]
        for number, contrast in enumerate(contrasts)
        if _has_samples(contrast)
    }
    found, described = workspace.gather(_describe_features, readings, jobs, axis=-1), []
    for contrast, reading, key in zip(contrasts, readings, keys, strict=True):
        features, filled = [FeatureStatistics.unusable(len(rows))], None
        if key in found:
            is_kept = study.store.kept_in(contrast.level)
            if study.store.has_fills:
                filled, is_seen = filled_shares(contrast, study.store, study.notes)
                is_kept = is_kept & is_seen
            kept = found[key] if is_kept.all() else np.where(is_kept, found[key], np.nan)
            features = [FeatureStatistics(*fields) for fields in kept]
        described.append(_Described(contrast, reading.data, features, filled))
    return described


def _describe_features(readings: Sequence[_Reading], item: tuple[int, range]) -> Floats:
    """As `describe` gives them, for one contrast and a range of rows.

    Counts are filtered again here. A gene that only other groups express has log(0.5 / depth) in
    this contrast, and would test its samples' depths.
    """
    number, span = item
    reading, rows = readings[number], np.arange(span.start, span.stop)
    values, null = reading.data[0].raw(rows), reading.data[0].null_at(rows)
    with np.errstate(all="ignore"):
        found = describe(values, [data.reduction for data in reading.data], null, reading.groups)
        if reading.library_sizes is None:
            return found
        return np.where(is_measured_in_logs(values, reading.library_sizes), found, np.nan)


def _with_surrogates(
    described: Sequence[_Described], study: Study, workspace: Workspace
) -> list[tuple[Contrast, int]]:
    """Each contrast adjusted for its surrogates, and their number."""
    directions = [
        (data, each.features[0].is_usable)
        for each in described
        if _has_samples(each.contrast)
        for data in each.data
    ]
    found = iter(estimate_surrogates(directions, study.settings.surrogates, workspace))

    def adjusted(contrast: Contrast) -> tuple[Contrast, int]:
        name, surrogates = contrast.name, [next(found) for _ in contrast.directions]
        directions = tuple(
            replace(d, reduction=adjusted_for(d.reduction, vectors, name)) if len(vectors) else d
            for d, vectors in zip(contrast.directions, surrogates, strict=True)
        )
        most = max(map(len, surrogates))
        study.notes.remark(f"{name}: adjusted for {counted(most, 'surrogate variable')}.")
        return replace(contrast, directions=directions), most

    contrasts = (each.contrast for each in described)
    return [adjusted(each) if _has_samples(each) else (each, 0) for each in contrasts]


def _fit(
    shared: tuple[FlatSets, tuple[int, int | None]], described: _Described
) -> tuple[list[Prior], TestableSets]:
    (members, limits), first = shared, described.features[0]
    priors = [
        fit_prior(features.summaries(data.reduction.groups.dof), features.averages)
        for data, features in zip(described.data, described.features, strict=True)
    ]
    groups = described.contrast.reduction.groups
    has_low_counts = described.filled is None and bool(np.isnan(first.status).any())
    return priors, find_testable(members, first.is_usable, groups, limits, has_low_counts)


def _note_features(features: FeatureStatistics, contrast: Contrast, workspace: Workspace) -> None:
    store, notes = workspace.store, workspace.notes
    if not _has_samples(contrast):
        notes.warn(f"{contrast.name} was not tested: each group needs at least 2 samples.")
        return
    note_dropped(contrast, features.status, workspace.reader.rows, store, notes)
    warn_of_common_shift(contrast, features.difference[features.is_usable], store, notes)
