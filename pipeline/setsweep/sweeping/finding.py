"""The passes that give the three answers, for a whole run or for a block of a screen."""

from setsweep.plan.study import Study
from setsweep.results.calibration import Calibration
from setsweep.results.findings import Findings
from setsweep.sweeping.calibrating import calibrate
from setsweep.sweeping.enriching import enrich
from setsweep.sweeping.explaining import Answers, explain
from setsweep.sweeping.ranked import find_in_ranks
from setsweep.sweeping.scan import scan_contrasts
from setsweep.sweeping.testing import run_tests
from setsweep.sweeping.workspace import Workspace


def find(study: Study, workspace: Workspace) -> tuple[list[Findings], Calibration | None]:
    if study.inputs.rankings:
        return find_in_ranks(study, workspace), None
    scanned = scan_contrasts(study, workspace)
    tested = run_tests(scanned, study, workspace)
    enriched = enrich(scanned, study, workspace)
    calibration = calibrate(scanned, enriched, study, workspace)
    return explain(list(map(Answers, scanned, tested, enriched)), study, workspace), calibration
