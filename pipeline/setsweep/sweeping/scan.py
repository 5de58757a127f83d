"""The first pass over the store: each feature's statistics, and so which sets can be tested."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from setsweep.common.digests import digest
from setsweep.config.settings import Design
from setsweep.errors import counted, examples
from setsweep.plan.advice import warn_of_composition, warn_of_few_samples
from setsweep.plan.contrasts import Contrast
from setsweep.plan.covariates import without
from setsweep.plan.low_counts import ReadFilter, note_low_counts
from setsweep.plan.study import Study
from setsweep.plan.testable import TestableSets, find_testable, nothing_to_test
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.surrogates import estimate_surrogates
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Prior
from setsweep_tasks.features.effects import EffectSummaries
from setsweep_tasks.features.prior import ModeratedT, fit_prior, moderated_t
from setsweep_tasks.features.statistics import CONSTANT, MISSING, FeatureStatistics, describe


@dataclass(frozen=True)
class ScannedContrast:
    """A contrast that is ready to be tested. Its reduction includes any surrogates."""

    contrast: Contrast
    data: ContrastData
    surrogates: int
    features: FeatureStatistics
    sets: TestableSets
    is_moderated: bool

    @cached_property
    def data_to_test(self) -> ContrastData:
        if not self.is_moderated:
            return self.data
        variance = self.features.spread_out(self.prior.variance)
        return replace(self.data, prior=Prior(self.prior.dof, variance))

    @cached_property
    def summaries(self) -> EffectSummaries:
        return self.features.summaries(self.data.reduction.groups.dof)

    @cached_property
    def prior(self) -> Prior:
        return fit_prior(self.summaries, self.features.levels)

    @cached_property
    def moderated(self) -> ModeratedT:
        """Of every feature; NaN where it is not usable."""
        if not self.features.is_usable.any():
            return ModeratedT(self.features.t, 1.0)
        usable = moderated_t(self.summaries, self.prior)
        return replace(usable, t=self.features.spread_out(usable.t))


def scan_contrasts(
    study: Study, design: Design, seed: int, workspace: Workspace
) -> list[ScannedContrast]:
    workspace.progress.start("Checking features")
    scanned = [_scan(contrast, study, design, seed, workspace) for contrast in study.contrasts]
    if not any(each.sets.rows for each in scanned):
        reasons = [reason for each in scanned for reason in each.sets.reasons.values()]
        raise nothing_to_test(reasons, study.matched.sets, workspace.notes)
    if not study.is_moderated:
        could_be = [each.contrast for each in scanned if each.sets.rows and each.prior.dof]
        warn_of_few_samples(could_be, study.store, workspace.notes)
    return scanned


def _scan(
    contrast: Contrast, study: Study, design: Design, seed: int, workspace: Workspace
) -> ScannedContrast:
    def data_of(contrast: Contrast) -> ContrastData:
        shuffles = contrast.shuffles(seed)
        return ContrastData(workspace.reader, contrast.reduction, shuffles, study.difference)

    notes, data, count = workspace.notes, data_of(contrast), 0
    if min(contrast.reduction.groups.sizes) < 2:
        notes.warn(f"{contrast.name} was not tested: each group needs at least 2 samples.")
        features = FeatureStatistics.unusable(study.store.shape[0])
    else:
        features = _statistics(contrast, data, workspace)
        if design.surrogates:
            vectors = estimate_surrogates(data, features.is_usable, design.surrogates, workspace)
            count = len(vectors)
            notes.remark(f"{contrast.name}: adjusted for {counted(count, 'surrogate variable')}.")
            if count:
                reduction = without(contrast.reduction, vectors, contrast.name)
                contrast = replace(contrast, reduction=reduction)
                data = data_of(contrast)
                features = _statistics(contrast, data, workspace)
        _note_dropped(features, contrast, workspace)
        warn_of_composition(contrast, features.difference[features.is_usable], study.store, notes)
    has_low_counts = bool(np.isnan(features.status).any())
    groups = data.reduction.groups
    sets = find_testable(study.matched.sets, features.is_usable, groups, design, has_low_counts)
    return ScannedContrast(contrast, data, count, features, sets, study.is_moderated)


def _statistics(contrast: Contrast, data: ContrastData, workspace: Workspace) -> FeatureStatistics:
    """A feature with too few reads has NaN in every field, its status too."""

    def compute() -> Floats:
        shared = (data, ReadFilter.of(contrast, workspace.store))
        blocks = workspace.runner.collect(_describe_features, shared, workspace.spans)
        return np.concatenate(blocks, axis=1)

    described = workspace.checkpoints.array(digest("features", data.key), compute)
    return FeatureStatistics(*np.where(workspace.store.kept_in(contrast.level), described, np.nan))


def _describe_features(shared: tuple[ContrastData, ReadFilter | None], span: range) -> Floats:
    data, read_filter = shared
    with np.errstate(all="ignore"):
        rows = np.array(span)
        values = data.reader.rows(rows)
        described = describe(values, data.reduction, data.null_at(rows))
        return np.where(read_filter.keeps(values), described, np.nan) if read_filter else described


def _note_dropped(features: FeatureStatistics, contrast: Contrast, workspace: Workspace) -> None:
    store, reader, notes = workspace.store, workspace.reader, workspace.notes
    missing, constant = (np.flatnonzero(features.status == kind) for kind in (MISSING, CONSTANT))
    samples, noun = contrast.samples, "voxel" if store.grid else "feature"
    note_low_counts(int(np.isnan(features.status).sum()), contrast, store, notes)
    if len(missing):
        values = reader.rows(missing[:4])[:, [sample.column for sample in samples]]
        where = zip(store.names(missing[:4]), np.isfinite(values).argmin(axis=1), strict=True)
        places = examples((f"{name} in {samples[column].id}" for name, column in where), 3)
        notes.warn(
            f"{contrast.name}: dropped {counted(len(missing), noun)} with missing or infinite "
            f"values ({places})."
        )
    if len(constant):
        notes.warn(
            f"{contrast.name}: dropped {counted(len(constant), noun)} with no variance within the "
            f"groups ({examples(store.names(constant[:5]))})."
        )
