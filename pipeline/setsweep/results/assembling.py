"""From findings to a finished run."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from setsweep.errors import RunError
from setsweep.plan.study import Study
from setsweep.plan.testable import nothing_to_test
from setsweep.results.calibration import Calibration
from setsweep.results.cautions import warn_of_results
from setsweep.results.cells import Tabulator
from setsweep.results.census import Census
from setsweep.results.columns import Layout
from setsweep.results.correction import Correction
from setsweep.results.details import Details
from setsweep.results.findings import Findings
from setsweep.results.record import build_record
from setsweep.results.sample_check import SampleCheck
from setsweep.results.saved import SavedRun
from setsweep.results.table import results_of, skipped_table
from setsweep_tasks.arrays import Ints
from setsweep_tasks.spreading import IN_TURN, Spread


def require_results(census: Census, study: Study) -> None:
    if census.rows.total():
        return
    if census.failures:
        reason = next(iter(census.failures))
        raise RunError(f"No test gave a result: {census.failures.total():,} {reason}")
    reasons = Counter[str]()
    for (_, reason), count in census.skips.items():
        reasons[reason] += count
    raise nothing_to_test(reasons, study.members, study.notes)


def concluded(
    census: Census,
    correction: Correction,
    calibration: Calibration | None,
    study: Study,
    feature_names: Callable[[Ints], list[str]],
) -> tuple[dict[str, Any], Tabulator]:
    """The run's record, with its last warnings, and what makes its rows."""
    warn_of_results(census, correction, study)
    record = build_record(census, study, calibration.draws if calibration else 0)
    names, layout = [each["name"] for each in census.records], Layout.of(census, study)
    return record, Tabulator(study.matched, names, feature_names, layout, correction, calibration)


def shared_details(study: Study, samples: SampleCheck | None) -> Details:
    """With no contrast yet."""
    store, sets = study.store, study.matched
    voxels = store.voxels if store.grid else np.zeros(0, int)
    keys = list(zip(sets.collections, sets.ids, strict=True))
    return Details(study.inputs.features, store.grid, voxels, keys, sets.members, {}, samples)


def assemble_run(
    findings: Sequence[Findings],
    record: dict[str, Any],
    details: Details,
    tabulator: Tabulator,
    spread: Spread = IN_TURN,
) -> SavedRun:
    """With all rows of these contrasts, of which some must have sets."""
    pieces = spread.collect(Tabulator.whole, tabulator, [each for each in findings if each.sets])
    results = results_of(pieces, tabulator)
    details = replace(details, contrasts={each.name: each.details for each in findings})
    skipped = skipped_table(findings, tabulator.sets)
    return SavedRun(
        record, results.table, skipped, details, results.numbers, results.levels, spread
    )
