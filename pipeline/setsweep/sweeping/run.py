"""A sweep from end to end."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from setsweep.common.folder import Files, open_folder
from setsweep.common.notes import Notes
from setsweep.common.preloading import importing_meanwhile
from setsweep.common.progress import Progress
from setsweep.config.settings import Settings
from setsweep.execution.blas import one_blas_thread
from setsweep.execution.checkpoints import Checkpoints
from setsweep.plan.study import Study, plan_study
from setsweep.plan.tests import choose_tests
from setsweep.results.census import Census
from setsweep.results.correction import Correction, Rule
from setsweep.sweeping.finding import find
from setsweep.sweeping.illustrating import illustrate
from setsweep.sweeping.outputs import check_writable, warn_of_size
from setsweep.sweeping.reading import Objects, read_inputs
from setsweep.sweeping.sample_check import check_samples
from setsweep.sweeping.workspace import Workspace, start_workers

if TYPE_CHECKING:
    from setsweep.results.saved import SavedRun
    from setsweep.results.screen import Screen


def run_sweep(
    settings: Settings,
    objects: Objects,
    progress: Progress,
    client: Any = None,
    is_kept: bool = True,
) -> "SavedRun | Screen":
    """If the folder is not to be kept, only what the tables need is written."""
    is_ranked = bool(settings.ranks) or "ranks" in objects
    tests = choose_tests(["simes"] if is_ranked else settings.test, settings.budget, settings)
    notes = Notes()
    with open_folder(settings.out) as folder, folder.scratch() as scratch, one_blas_thread():
        check_writable(folder, settings.export)
        checkpoints = Checkpoints(folder.checkpoints if is_kept else None, notes)
        inputs = read_inputs(
            settings, objects, folder.place(settings.store), folder.local, notes, progress
        )
        study = plan_study(inputs, settings, tests, notes)
        warn_of_size(study, progress)
        with start_workers(study, checkpoints, progress, client) as workspace:
            run: SavedRun | Screen
            if study.is_screen:
                from setsweep.sweeping.screens.run import sweep_screen

                run, files = sweep_screen(study, workspace, folder, scratch, is_kept)
            else:
                run, files = _sweep_at_once(study, workspace, scratch, is_kept)
        if is_kept:
            from setsweep.sweeping.publishing import publish

            publish(run, files, folder, checkpoints, progress)
    return run


def _sweep_at_once(
    study: Study, workspace: Workspace, scratch: Path, is_kept: bool
) -> "tuple[SavedRun, Files]":
    """The driver takes all contrasts through each pass, and spreads the pass over the workers."""
    # The tables need pandas, which takes as long to import as a small study to test.
    with importing_meanwhile("pandas", "setsweep.sweeping.publishing"):
        (findings, calibration), samples = find(study, workspace), None
        if is_kept and not study.inputs.rankings:
            findings = illustrate(findings, study.members, workspace)
            samples = check_samples(study, workspace)
    from setsweep.results.assembling import assemble_run, concluded, require_results, shared_details
    from setsweep.sweeping.publishing import files_of

    workspace.progress.start("Correcting")
    require_results(census := Census.of(findings), study)
    correction = Correction.of(findings, study.families, Rule.of(vars(study.settings)))
    record, tabulator = concluded(census, correction, calibration, study, workspace.names)
    details = shared_details(study, samples)
    run = assemble_run(findings, record, details, tabulator, workspace.by_contrast)
    return run, files_of(run, tabulator, study, workspace, scratch) if is_kept else {}
