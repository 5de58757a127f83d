"""From findings to a finished run."""

from collections.abc import Sequence

import numpy as np

from setsweep.errors import RunError
from setsweep.plan.study import Study
from setsweep.plan.testable import nothing_to_test
from setsweep.results.calibration import Calibration
from setsweep.results.cautions import count_failures, note_unmoderated, warn_of_tests
from setsweep.results.correction import Rule
from setsweep.results.details import Details
from setsweep.results.findings import Findings
from setsweep.results.record import build_record
from setsweep.results.sample_check import SampleCheck
from setsweep.results.saved import SavedRun
from setsweep.results.table import results_table, skipped_table
from setsweep.results.themes import theme_column
from setsweep_tasks.spreading import Spread


def assemble_run(
    findings: Sequence[Findings],
    calibration: Calibration | None,
    samples: SampleCheck | None,
    study: Study,
    spread: Spread,
) -> SavedRun:
    store, sets, settings = study.store, study.matched.sets, study.settings
    choices, notes = study.tests, study.notes
    details = Details(
        study.inputs.features,
        store.grid,
        store.voxels if store.grid else np.zeros(0, int),
        [entry.key for entry in sets],
        study.members,
        {each.contrast.name: each.details for each in findings},
        samples,
    )
    rule = Rule(settings.correction, settings.alpha, settings.family)
    skipped = skipped_table(findings, sets)
    if (found := results_table(findings, study, rule, calibration)) is None:
        failures = skipped["reason"][skipped["status"] == "failed"]
        if len(failures):
            raise RunError(f"No test gave a result: {len(failures):,} {failures.iloc[0]}")
        raise nothing_to_test(skipped["reason"], study.members, notes)
    table, numbers = found
    table["theme"] = theme_column(table, numbers, details, spread)
    warn_of_tests(table, findings, choices, rule, notes)
    if study.is_moderated:
        note_unmoderated(choices, findings, notes)
    failed = count_failures(skipped, notes)
    record = build_record(findings, study, calibration.draws if calibration else 0)
    record |= {"failed": failed, "warnings": notes.warnings, "remarks": notes.remarks}
    return SavedRun(record, table, skipped, details, numbers, spread)
