"""A sweep from end to end."""

from typing import TYPE_CHECKING, Any

from setsweep.common.folder import open_folder
from setsweep.common.notes import Notes
from setsweep.common.preloading import importing_meanwhile
from setsweep.common.progress import Progress
from setsweep.config.settings import Settings
from setsweep.execution.blas import one_blas_thread
from setsweep.execution.checkpoints import Checkpoints
from setsweep.plan.study import Study, plan_study
from setsweep.plan.tests import choose_tests
from setsweep.results.calibration import Calibration
from setsweep.results.findings import Findings
from setsweep.sweeping.calibrating import calibrate
from setsweep.sweeping.enriching import enrich
from setsweep.sweeping.explaining import Answers, explain
from setsweep.sweeping.outputs import check_writable
from setsweep.sweeping.ranked import find_in_ranks
from setsweep.sweeping.reading import Objects, read_inputs
from setsweep.sweeping.sample_check import check_samples
from setsweep.sweeping.scan import scan_contrasts
from setsweep.sweeping.testing import run_tests
from setsweep.sweeping.workspace import Workspace, start_workers

if TYPE_CHECKING:
    from setsweep.results.saved import SavedRun


def run_sweep(
    settings: Settings,
    objects: Objects,
    progress: Progress,
    client: Any = None,
    is_kept: bool = True,
) -> "SavedRun":
    """If the folder is not to be kept, neither checkpoints nor result files are written."""
    is_ranked = bool(settings.ranks) or "ranks" in objects
    tests = choose_tests(["simes"] if is_ranked else settings.test, settings.budget, settings)
    notes = Notes()
    with open_folder(settings.out) as folder, folder.scratch() as scratch, one_blas_thread():
        check_writable(folder, settings.export)
        checkpoints = Checkpoints(folder.checkpoints if is_kept else None, notes)
        inputs = read_inputs(
            settings, objects, folder.place(settings.store), folder.work, notes, progress
        )
        study = plan_study(inputs, settings, tests, notes)
        with start_workers(study, checkpoints, folder.work, progress, client) as workspace:
            # The tables need pandas, which takes as long to import as a small study to test.
            with importing_meanwhile("pandas", "setsweep.sweeping.publishing"):
                findings, calibration = _find(study, is_kept, workspace)
                samples = check_samples(study, workspace) if is_kept and not is_ranked else None
            from setsweep.results.assembling import assemble_run
            from setsweep.sweeping.publishing import files_of, publish

            run = assemble_run(findings, calibration, samples, study, workspace.by_contrast)
            del findings
            files = files_of(run, study, workspace, scratch) if is_kept else {}
        if is_kept:
            publish(run, files, folder, checkpoints)
    return run


def _find(
    study: Study, has_heat_maps: bool, workspace: Workspace
) -> tuple[list[Findings], Calibration | None]:
    """The passes that give the three answers."""
    if study.inputs.rankings:
        return find_in_ranks(study, workspace), None
    scanned = scan_contrasts(study, workspace)
    tested = run_tests(scanned, study, workspace)
    enriched = enrich(scanned, study, workspace)
    calibration = calibrate(scanned, enriched, study, workspace)
    answers = list(map(Answers, scanned, tested, enriched))
    return explain(answers, study, has_heat_maps, workspace), calibration
