"""Warnings that another setting would suit a contrast better."""

from collections.abc import Sequence

import numpy as np

from setsweep.common.notes import Notes
from setsweep.plan.contrasts import Contrast
from setsweep.store.store import Store
from setsweep_tasks.arrays import Floats

_ENOUGH_DOF = 10
_NOTABLE_RATIO = 1.1
_NEARLY_ALL = 0.85
_FEWEST_FEATURES = 50


def warn_of_common_shift(
    contrast: Contrast, differences: Floats, store: Store, notes: Notes
) -> None:
    """`differences` are those of the usable features. A brain may well differ as a whole."""
    if len(differences) < _FEWEST_FEATURES or contrast.is_of_mean or store.grid:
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
            "normalise them first. Enrichment allows for a common shift."
        )


def warn_of_few_samples(contrasts: Sequence[Contrast], store: Store, notes: Notes) -> None:
    """For the contrasts that were not moderated, and could be."""
    fewest = min(contrasts, key=lambda contrast: contrast.reduction.groups.dof, default=None)
    if fewest and (dof := fewest.reduction.groups.dof) < _ENOUGH_DOF:
        flag = "--moderate" if store.depths is None else "--transform counts, or --moderate,"
        notes.warn(
            f"{fewest.name} has few degrees of freedom ({dof}), so each feature's variance is "
            f"poorly known and differences will be missed. With {flag} omnibus borrows variance "
            "across features."
        )
