"""Which of a contrast's sets can be tested for enrichment."""

from dataclasses import dataclass

import numpy as np

from setsweep.design.contrasts import Contrast
from setsweep.errors import InputError, counted, examples, plural
from setsweep.plan.study import Study
from setsweep.plan.testable import TestableSets
from setsweep_tasks.arrays import Ints
from setsweep_tasks.features.enrichment import FEWEST_FEATURES, LEAST_DOF, is_minority


@dataclass(frozen=True)
class EnrichmentSets:
    """`numbers` are those of the distinct sets to test, and `collections` has each collection's
    places among them. Results come for one collection after another, since a set's p-value depends
    on its collection. `results` has each set's place in those, or -1 if it is not tested."""

    numbers: Ints
    collections: dict[str, Ints]
    results: Ints


def enrichment_sets(study: Study, testable: TestableSets, contrast: Contrast) -> EnrichmentSets:
    """Remarks on those that cannot be tested. Sets go in the order of their keys, so that the order
    of the files changes nothing."""
    features, notes = int(testable.is_usable.sum()), study.notes
    dof, is_tested = contrast.residual_dof, testable.places >= 0
    if study.store.grid:
        notes.remark(
            "Enrichment is left empty for images: a region is a place, and no sample of the "
            f"{plural(study.store.grid.unit)} that it could be compared with."
            + " So --calibrate has no effect."
            * study.settings.calibrate
        )
        is_tested[:] = False
    elif contrast.ranking:
        if features < FEWEST_FEATURES:
            raise InputError(
                f"{contrast.name} ranks only {counted(features, 'feature')}, and enrichment needs "
                f"{FEWEST_FEATURES}. Give the results of all genes, and not only the significant "
                "ones."
            )
    elif len(testable) and (features < FEWEST_FEATURES or dof < LEAST_DOF):
        notes.remark(
            f"{contrast.name}: enrichment is left empty. It needs {FEWEST_FEATURES} usable "
            f"features and {LEAST_DOF} degrees of freedom, and has {features:,} and {dof}."
        )
        is_tested[:] = False
    if len(large := np.flatnonzero(is_tested & ~is_minority(testable.sizes, features))):
        notes.remark(
            f"{contrast.name}: enrichment is left empty for {counted(len(large), 'set')} with most "
            "of the features, which leaves too few to compare with: "
            f"{examples(study.matched.ids[number] for number in large)}."
        )
        is_tested[large] = False
    if study.members.weights is not None:
        is_tested &= study.members.among(testable.is_usable).weight_sums(np.abs) > 0
    distinct, collections = np.unique(testable.places[is_tested]), dict[str, Ints]()
    results, done = np.full(len(is_tested), -1, np.int32), 0
    for name, numbers in study.matched.by_collection.items():
        if len(tested := numbers[is_tested[numbers]]):
            places, back = np.unique(testable.places[tested], return_inverse=True)
            collections[name], results[tested] = distinct.searchsorted(places), done + back
            done += len(places)
    return EnrichmentSets(testable.numbers[distinct], collections, results)
