"""What to tell the user of a contrast's features: those that were dropped, and signs of trouble."""

from collections.abc import Callable, Mapping

import numpy as np

from setsweep.common.notes import Notes
from setsweep.design.contrasts import Contrast
from setsweep.errors import counted, examples
from setsweep.store.store import Store
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.counts import harmonic_mean
from setsweep_tasks.features.statistics import CONSTANT, MISSING, ONE_GROUP_ONLY

_ENOUGH_DOF = 10
_NOTABLE_RATIO = 1.1
_NEARLY_ALL = 0.85
_FEWEST_FEATURES = 50
_SHALLOW = 0.1
_MANY = 0.1
_TO_FILL = " To keep them, use --incomplete fill; or for raw proteins, --transform intensities."


def note_dropped(
    contrast: Contrast,
    status: Floats,
    read: Callable[[Ints, Ints], Floats],
    store: Store,
    notes: Notes,
) -> None:
    """Count and name the features that are not usable, by their `status`. `read` gives the values
    at rows and columns of the store, to say where one is missing."""
    samples, noun = contrast.samples, store.grid.unit if store.grid else "feature"
    can_fill = not store.grid and store.depths is None

    def warn(rows: Ints, why: str) -> None:
        notes.warn(f"{contrast.name}: dropped {counted(len(rows), noun)} {why}")

    if low := int(np.isnan(status).sum()):
        cause = "too few values" if store.has_fills else "low counts"
        notes.remark(
            f"{contrast.name}: left out {counted(low, 'feature')} with {cause} in its samples."
        )
        _warn_of_shallow_samples(contrast, store, notes)
    if len(rows := np.flatnonzero(status == MISSING)):
        values = read(rows[:4], np.array([sample.column for sample in samples]))
        where = zip(store.names(rows[:4]), np.isfinite(values).argmin(axis=1), strict=True)
        places = examples((f"{name} in {samples[column].id}" for name, column in where), 3)
        are_many = len(rows) > _MANY * len(status) and can_fill
        warn(rows, f"with missing or infinite values ({places})." + _TO_FILL * are_many)
    if len(rows := np.flatnonzero(status == ONE_GROUP_ONLY)):
        warn(
            rows,
            "measured in all samples of one group and in none of another "
            f"({examples(store.names(rows[:21]), 20)}). They may be the largest differences of "
            "all, and no set's result counts them." + _TO_FILL * can_fill,
        )
    if len(rows := np.flatnonzero(status == CONSTANT)):
        scope = "beyond the design" if contrast.wording else "within the groups"
        warn(rows, f"with no variance {scope} ({examples(store.names(rows[:5]))}).")


def _warn_of_shallow_samples(contrast: Contrast, store: Store, notes: Notes) -> None:
    """Samples with very few reads make the count filter much stricter."""
    if (sizes := store.library_sizes) is None:
        return
    usual = np.median(sizes[contrast.columns])
    shallow = [sample.id for sample in contrast.samples if sizes[sample.column] < _SHALLOW * usual]
    if shallow and harmonic_mean(sizes[contrast.columns]) < usual / 2:
        notes.warn(
            f"{contrast.name}: genes need enough reads in the shallowest samples too, and "
            f"{examples(shallow)} have under a tenth of the median depth. Without those samples, "
            "more genes would be tested."
        )


def warn_of_common_shift(
    contrast: Contrast, differences: Floats, store: Store, notes: Notes
) -> None:
    """Warn if the usable features' `differences` mostly go one way, a sign of poor normalisation.
    Images are exempt: a brain may well differ as a whole."""
    if len(differences) < _FEWEST_FEATURES or contrast.reduction.is_mean or store.grid:
        return
    shift = float(np.median(differences))
    is_scaled_by_depth = store.depths is not None and store.library_sizes is None
    is_of_two = len(contrast.groups) == 2 and (not contrast.wording or contrast.wording.side)
    if is_scaled_by_depth and is_of_two and (ratio := 2 ** abs(shift)) >= _NOTABLE_RATIO:
        higher = list(contrast.groups)[shift < 0]
        notes.warn(
            f"{contrast.name}: the groups differ in composition. The median gene has {ratio:.2f} "
            f"times the share of reads in {higher}, which --transform logcpm takes for a "
            "difference in every set. Use --transform counts."
        )
    elif (share := (differences * shift > 0).mean()) >= _NEARLY_ALL:
        notes.warn(
            f"{contrast.name}: {share:.0%} of the features move the same way, by a median of "
            f"{shift:.2g}. If the samples were not normalised, that alone makes most sets differ: "
            "normalise them first, as --normalise median does for logs. Enrichment allows for a "
            "common shift."
        )


def warn_of_few_samples(dofs: Mapping[str, int], store: Store, notes: Notes) -> None:
    """Advise moderation, given the residual degrees of freedom of the contrasts that are not
    moderated and could be."""
    fewest = min(dofs, key=dofs.__getitem__, default=None)
    if fewest and (dof := dofs[fewest]) < _ENOUGH_DOF:
        flag = "--moderate" if store.depths is None else "--transform counts, or --moderate,"
        notes.warn(
            f"{fewest} has few degrees of freedom ({dof}), so each feature's variance is "
            f"poorly known and differences will be missed. With {flag} omnibus borrows variance "
            "across features."
        )
