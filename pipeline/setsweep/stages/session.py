"""The common start of a sweep and an audit: a locked folder, a study, workers, and a first pass."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from setsweep.clusters.connecting import connect
from setsweep.errors import InputError, counted
from setsweep.folder import Folder, open_folder
from setsweep.graph.blas import one_blas_thread
from setsweep.graph.chunks import Source, forget_chunks
from setsweep.graph.parts import Parts
from setsweep.graph.runner import Runner
from setsweep.graph.scan import Scan, note_dropped, scan
from setsweep.graph.surrogates import estimate_surrogates
from setsweep.graph.tasks import View
from setsweep.inputs import Inputs
from setsweep.notes import Notes
from setsweep.plan.covariates import without
from setsweep.plan.design import Contrast
from setsweep.plan.study import Study, prepare
from setsweep.plan.units import Units, find_units
from setsweep.progress import Progress


@dataclass(frozen=True)
class Side:
    """One contrast, ready to be tested."""

    contrast: Contrast
    view: View
    scan: Scan
    units: Units
    surrogates: int


@dataclass(frozen=True)
class Session:
    inputs: Inputs
    study: Study
    sides: list[Side]
    folder: Folder
    parts: Parts
    runner: Runner
    progress: Progress


@contextmanager
def open_session(
    inputs: Inputs, progress: Progress, client: Any = None, is_kept: bool = True
) -> Iterator[Session]:
    """`client` is the caller's Dask client. A folder that is not kept saves no parts."""
    settings = inputs.settings
    with open_folder(settings.out) as folder, one_blas_thread():
        study = prepare(
            inputs, lambda key: settings.store or folder.store_for(key), folder.work, progress
        )
        parts = Parts(folder.work / "parts" if is_kept else None, inputs.notes)
        with connect(settings, folder.work, progress, client) as runner:
            try:
                source = Source(
                    study.store.location, study.store.fingerprint, runner.capacity.cache
                )
                runner.check(source)
                progress.start("Checking features")
                sides = [_side(c, source, study, inputs, runner, parts) for c in study.contrasts]
                if not any(side.units.rows for side in sides):
                    raise nothing_to_test(
                        [r for side in sides for r in side.units.reasons.values()],
                        study,
                        inputs.notes,
                    )
                yield Session(inputs, study, sides, folder, parts, runner, progress)
            finally:
                forget_chunks()


def _side(
    contrast: Contrast, source: Source, study: Study, inputs: Inputs, runner: Runner, parts: Parts
) -> Side:
    settings, notes, store, count = inputs.settings, inputs.notes, study.store, 0

    def view_of(contrast: Contrast) -> View:
        return View(source, contrast.reduction, contrast.shuffles(settings.seed), study.difference)

    view = view_of(contrast)
    if min(contrast.reduction.groups.sizes) < 2:
        notes.warn(f"{contrast.name} was not tested: each group needs at least 2 samples.")
        found = Scan(*np.full((3, store.shape[0]), np.nan))
    else:
        if settings.surrogates:
            vectors = estimate_surrogates(view, settings.surrogates, store, runner, parts)
            count = len(vectors)
            notes.remark(f"{contrast.name}: adjusted for {counted(count, 'surrogate variable')}.")
            if count:
                contrast = replace(
                    contrast, reduction=without(contrast.reduction, vectors, contrast.name)
                )
                view = view_of(contrast)
        found = scan(view, store, runner, parts)
        note_dropped(found, view, contrast, store, notes)
    units = find_units(study.matched.sets, found.is_usable, contrast.reduction.groups, settings)
    return Side(contrast, view, found, units, count)


def nothing_to_test(reasons: list[str], study: Study, notes: Notes) -> InputError:
    tally = "; ".join(f"{count:,} {reason}" for reason, count in Counter(reasons).most_common(4))
    sizes = [len(entry.members) for entry in study.matched.sets] or [0]
    return InputError(
        f"No set is left to test. Of {counted(len(study.matched.sets), 'set')}, with "
        f"{min(sizes):,} to {max(sizes):,} members in the data: {tally}. Check --min-size, "
        "--max-size, the test, and the samples."
        + "".join(f"\nWarning: {text}" for text in notes.warnings)
    )
