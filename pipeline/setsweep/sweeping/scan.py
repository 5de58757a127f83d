"""The first pass over the store: each feature's statistics, and so which sets can be tested."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from setsweep.common.digests import digest
from setsweep.config.settings import Design
from setsweep.errors import counted, examples
from setsweep.plan.advice import warn_of_common_shift, warn_of_few_samples
from setsweep.plan.contrasts import Contrast, Part
from setsweep.plan.covariates import without
from setsweep.plan.low_counts import ReadFilter, note_low_counts
from setsweep.plan.study import Study
from setsweep.plan.testable import TestableSets, find_testable, nothing_to_test
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.surrogates import estimate_surrogates
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Prior
from setsweep_tasks.features.effects import EffectSummaries
from setsweep_tasks.features.prior import ModeratedT, fit_prior, moderated_t
from setsweep_tasks.features.statistics import (
    CONSTANT,
    MISSING,
    ONE_GROUP_ONLY,
    FeatureStatistics,
    describe,
)
from setsweep_tasks.sets import FlatSets


@dataclass(frozen=True)
class ScannedPart:
    """`prior` is of the usable features."""

    data: ContrastData
    features: FeatureStatistics
    prior: Prior

    @property
    def summaries(self) -> EffectSummaries:
        return self.features.summaries(self.data.reduction.groups.dof)

    @property
    def moderated(self) -> ModeratedT:
        """Of every feature; NaN where it is not usable."""
        if not self.features.is_usable.any():
            return ModeratedT(self.features.t, 1.0)
        usable = moderated_t(self.summaries, self.prior)
        return replace(usable, t=self.features.spread_out(usable.t))

    @property
    def data_with_prior(self) -> ContrastData:
        variance = self.features.spread_out(self.prior.variance)
        return replace(self.data, prior=Prior(self.prior.dof, variance))


@dataclass(frozen=True)
class ScannedContrast:
    """A contrast that is ready to be tested. Its reductions include any surrogates."""

    contrast: Contrast
    parts: list[ScannedPart]
    surrogates: int
    sets: TestableSets
    is_moderated: bool

    @cached_property
    def data_to_test(self) -> list[ContrastData]:
        return [part.data_with_prior if self.is_moderated else part.data for part in self.parts]

    @property
    def shown(self) -> dict[str, ScannedPart]:
        pairs = zip(self.contrast.parts, self.parts, strict=True)
        return {part.name: scanned for part, scanned in pairs if part.is_shown}


@dataclass(frozen=True)
class _Described:
    contrast: Contrast
    data: list[ContrastData]
    features: list[FeatureStatistics]
    surrogates: int = 0


@dataclass(frozen=True)
class _Reading:
    parts: list[ContrastData]
    read_filter: ReadFilter | None
    groups: list[Ints]


def scan_contrasts(
    study: Study, design: Design, seed: int, workspace: Workspace
) -> list[ScannedContrast]:
    workspace.progress.start("Checking features")
    described = _describe(study.contrasts, study, seed, workspace)
    if design.surrogates:
        adjusted = _with_surrogates(described, design, workspace)
        again = _describe([contrast for contrast, _ in adjusted], study, seed, workspace)
        described = [replace(d, surrogates=n) for d, (_, n) in zip(again, adjusted, strict=True)]
    for each in described:
        _note_features(each.features[0], each.contrast, workspace)
    shared = (study.members, (design.min_size, design.max_size))
    fitted = workspace.by_contrast.collect(_fit, shared, described)
    scanned = [
        ScannedContrast(
            each.contrast,
            list(map(ScannedPart, each.data, each.features, priors)),
            each.surrogates,
            sets,
            study.is_moderated,
        )
        for each, (priors, sets) in zip(described, fitted, strict=True)
    ]
    if not any(each.sets for each in scanned):
        reasons = (reason for each in scanned for reason in each.sets.reasons_to_skip)
        raise nothing_to_test(reasons, study.members, workspace.notes)
    if not study.is_moderated:
        could_be = [each.contrast for each in scanned if each.sets and each.parts[0].prior.dof]
        warn_of_few_samples(could_be, study.store, workspace.notes)
    return scanned


def _has_samples(contrast: Contrast) -> bool:
    return min(contrast.reduction.groups.sizes) >= 2


def _describe(
    contrasts: Sequence[Contrast], study: Study, seed: int, workspace: Workspace
) -> list[_Described]:
    """A feature with too few reads has NaN in every field, its status too."""

    def data_of(contrast: Contrast, part: Part) -> ContrastData:
        shuffles = contrast.shuffles(seed, part)
        return ContrastData(workspace.reader, part.reduction, shuffles, study.difference)

    store, rows = study.store, np.arange(study.store.shape[0])
    data = [[data_of(each, part) for part in each.parts] for each in contrasts]
    keys = [digest("features", [part.key for part in parts]) for parts in data]
    jobs = {
        keys[number]: [
            (number, range(block[0], block[-1] + 1))
            for block in workspace.blocks_of(rows, each.width)
        ]
        for number, each in enumerate(contrasts)
        if _has_samples(each)
    }
    shared = [
        _Reading(parts, ReadFilter.of(each, store), each.places_of_groups)
        for each, parts in zip(contrasts, data, strict=True)
    ]
    found, described = workspace.gather(_describe_features, shared, jobs, axis=-1), []
    for contrast, parts, key in zip(contrasts, data, keys, strict=True):
        features = [FeatureStatistics.unusable(len(rows))]
        if key in found:
            is_kept = store.kept_in(contrast.level)
            kept = found[key] if is_kept.all() else np.where(is_kept, found[key], np.nan)
            features = [FeatureStatistics(*own) for own in kept]
        described.append(_Described(contrast, parts, features))
    return described


def _describe_features(readings: Sequence[_Reading], item: tuple[int, range]) -> Floats:
    """Parts by fields by features."""
    number, span = item
    parts, read_filter = readings[number].parts, readings[number].read_filter
    rows: Ints = np.arange(span.start, span.stop)
    values, reductions = parts[0].raw(rows), [part.reduction.narrowed() for part in parts]
    with np.errstate(all="ignore"):
        described = describe(values, reductions, parts[0].null_at(rows), readings[number].groups)
        return np.where(read_filter.keeps(values), described, np.nan) if read_filter else described


def _with_surrogates(
    described: Sequence[_Described], design: Design, workspace: Workspace
) -> list[tuple[Contrast, int]]:
    """Each contrast without its surrogates, and their number."""
    parts = [
        (data, each.features[0].is_usable)
        for each in described
        if _has_samples(each.contrast)
        for data in each.data
    ]
    found = iter(estimate_surrogates(parts, design.surrogates, workspace))

    def adjusted(contrast: Contrast) -> tuple[Contrast, int]:
        vectors = [next(found) for _ in contrast.parts]
        freed = tuple(
            replace(part, reduction=without(part.reduction, own, contrast.name))
            if len(own)
            else part
            for part, own in zip(contrast.parts, vectors, strict=True)
        )
        most = max(map(len, vectors))
        workspace.notes.remark(
            f"{contrast.name}: adjusted for {counted(most, 'surrogate variable')}."
        )
        return replace(contrast, parts=freed), most

    contrasts = (each.contrast for each in described)
    return [adjusted(each) if _has_samples(each) else (each, 0) for each in contrasts]


def _fit(
    shared: tuple[FlatSets, tuple[int, int | None]], described: _Described
) -> tuple[list[Prior], TestableSets]:
    (members, limits), first = shared, described.features[0]
    priors = [
        fit_prior(features.summaries(data.reduction.groups.dof), features.levels)
        for data, features in zip(described.data, described.features, strict=True)
    ]
    groups, has_low_counts = described.contrast.reduction.groups, bool(np.isnan(first.status).any())
    return priors, find_testable(members, first.is_usable, groups, limits, has_low_counts)


def _note_features(features: FeatureStatistics, contrast: Contrast, workspace: Workspace) -> None:
    store, reader, notes = workspace.store, workspace.reader, workspace.notes
    if not _has_samples(contrast):
        notes.warn(f"{contrast.name} was not tested: each group needs at least 2 samples.")
        return
    missing, constant, one_group = (
        np.flatnonzero(features.status == kind) for kind in (MISSING, CONSTANT, ONE_GROUP_ONLY)
    )
    samples, noun = contrast.samples, store.grid.unit if store.grid else "feature"
    note_low_counts(int(np.isnan(features.status).sum()), contrast, store, notes)
    if len(missing):
        values = reader.rows(missing[:4], np.array([sample.column for sample in samples]))
        where = zip(store.names(missing[:4]), np.isfinite(values).argmin(axis=1), strict=True)
        places = examples((f"{name} in {samples[column].id}" for name, column in where), 3)
        notes.warn(
            f"{contrast.name}: dropped {counted(len(missing), noun)} with missing or infinite "
            f"values ({places})."
        )
    if len(one_group):
        notes.warn(
            f"{contrast.name}: dropped {counted(len(one_group), noun)} measured in all samples of "
            f"one group and in none of another ({examples(store.names(one_group[:21]), 20)}). They "
            "may be the largest differences of all, and no set's result counts them."
        )
    if len(constant):
        notes.warn(
            f"{contrast.name}: dropped {counted(len(constant), noun)} with no variance "
            f"{'beyond the design' if contrast.wording else 'within the groups'} "
            f"({examples(store.names(constant[:5]))})."
        )
    warn_of_common_shift(contrast, features.difference[features.is_usable], store, notes)
