"""Shuffle the user's labels, so that nothing is true, and see what each test still finds."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from setsweep.common.folder import open_folder
from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.settings import Settings
from setsweep.errors import InputError
from setsweep.execution.blas import one_blas_thread
from setsweep.execution.checkpoints import Checkpoints
from setsweep.plan.study import Study, plan_study
from setsweep.plan.tests import choose_tests
from setsweep.results import correction
from setsweep.results.formats import write_tsv
from setsweep.sweeping.reading import read_inputs
from setsweep.sweeping.scan import ScannedContrast, scan_contrasts
from setsweep.sweeping.set_tasks import SetBatch, Sweep
from setsweep.sweeping.testing import forecast, new_tallies, plan_work, sweep_of
from setsweep.sweeping.workspace import Workspace, start_workers
from setsweep.validation.answers import shuffle_answers
from setsweep_tasks.arrays import Bools, Floats

LEVELS = {"0.05": 0.05, "0.01": 0.01, "1e-3": 1e-3, "1e-4": 1e-4, "1e-5": 1e-5}
_FILES = ("audit.tsv", "audit-answers.tsv", "audit.png")
_FEWEST_SHUFFLES = 20
_MOST_VALUES = 10**9


def _shuffled(shared: tuple[Sweep, int], task: SetBatch) -> Floats:
    """Log p-values: tests by sets by shuffles."""
    sweep, count = shared
    directions = task.batches(sweep)
    labels = directions[0].shuffles.independent(count).astype(float)
    return np.array([c.relabelled_log_p(labels, *directions) for c in task.choices], np.float32)


def run_audit(
    settings: Settings, count: int, progress: Progress, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table of the tests, and one of the answers that do not depend on the test."""
    from setsweep.validation.figures import audit_figure

    if count < _FEWEST_SHUFFLES:
        raise InputError(
            f"{count} shuffles say little. Give --shuffles {_FEWEST_SHUFFLES} or more."
        )
    if settings.ranks:
        raise InputError("An audit shuffles samples, and a ranked list has none. Give --data.")
    tests = choose_tests(settings.test, settings.budget, settings)
    with open_folder(settings.out) as folder, one_blas_thread():
        folder.check_free("audit", _FILES)
        checkpoints = Checkpoints(folder.checkpoints, notes)
        inputs = read_inputs(
            settings, {}, folder.place(settings.store), folder.local, notes, progress
        )
        study = plan_study(inputs, settings, tests, notes)
        with start_workers(study, checkpoints, progress) as workspace:
            scanned = scan_contrasts(study, workspace)
            found = _null_log_p(scanned, study, count, workspace)
            shuffled = shuffle_answers(scanned, study, count, workspace)
        progress.start("Correcting")
        table = pd.DataFrame([_row(settings, test, *pair) for test, pair in found.items()])
        curves = {test: log_p for test, (log_p, _) in found.items()}
        rows = [_bound_row(shuffled.has_bound, settings.alpha)]
        if shuffled.collections:
            curves["enrichment"] = shuffled.log_p
            found_too = shuffled.is_calibrated_find
            rows.insert(
                0, _row(settings, "enriched", shuffled.log_p, shuffled.collections, found_too)
            )
        answers = pd.DataFrame(rows, columns=table.columns).rename(columns={"test": "answer"})
        writers: list[Callable[[Path], object]] = [
            partial(write_tsv, table),
            partial(write_tsv, answers),
            audit_figure(curves).savefig,
        ]
        folder.publish("audit", dict(zip(_FILES, writers, strict=True)))
    return table, answers


def _null_log_p(
    contrasts: Sequence[ScannedContrast], study: Study, count: int, workspace: Workspace
) -> dict[str, tuple[Floats, list[str]]]:
    """For each test: the log p-values (sets that it can test, shuffles), and their collections."""
    choices = study.tests
    if count * len(choices) * sum(len(each.sets) for each in contrasts) > _MOST_VALUES:
        raise InputError(
            f"That is over {_MOST_VALUES:,} p-values. Use fewer shuffles, tests or sets."
        )
    tallies = new_tallies(contrasts, choices)
    work = plan_work(contrasts, tallies, study, workspace, count)
    if any(each.task.is_streamed for each in work):
        raise InputError("Some sets are too large to relabel in a worker's memory. Set --max-size.")
    forecast(work, choices, workspace)
    workspace.progress.start("Shuffling", sum(each.seconds for each in work))
    rows = [
        np.full((len(choices), len(each.sets), count), np.nan, np.float32) for each in contrasts
    ]
    labels = [choice.label for choice in choices]

    def arrived(index: int, log_p: Floats) -> None:
        task = work[index].task
        for choice, values in zip(task.choices, log_p, strict=True):
            rows[task.contrast][labels.index(choice.label), work[index].places] = values
        workspace.progress.advance(work[index].seconds)

    shared = (sweep_of(contrasts, study.members), count)
    workspace.runner.run(_shuffled, shared, [each.task for each in work], arrived)
    places = [each.sets.places for each in contrasts]
    log_p = np.hstack([values[:, at[at >= 0]] for values, at in zip(rows, places, strict=True)])
    numbers, found = np.concatenate([np.flatnonzero(at >= 0) for at in places]), {}
    for label, values in zip(labels, log_p, strict=True):
        if not (is_tested := np.isfinite(values).any(axis=1)).any():
            raise InputError(f"{label} can test none of the sets. A run gives the reasons.")
        collections = [study.matched.collections[n] for n in numbers[is_tested]]
        found[label] = values[is_tested], collections
    for each in contrasts:
        if each.sets and (distinct := each.directions[0].data.shuffles.distinct) < count:
            workspace.notes.warn(
                f"{each.contrast.name} has only {distinct} labellings, the true one among them. "
                "Shuffles repeat, and some keep a real difference: the audit is then too harsh."
            )
    return found


def _row(
    settings: Settings,
    test: str,
    log_p: Floats,
    collections: list[str],
    is_found_too: Bools | bool = False,
) -> dict[str, Any]:
    """`log_p` is (sets, shuffles), and so is `is_found_too`, which marks further discoveries."""
    count, is_found = log_p.shape[1], np.zeros(log_p.shape, bool) | is_found_too
    keys = np.array(collections) if settings.family == "collection" else np.zeros(len(log_p))
    families = [keys == key for key in np.unique(keys)]
    for is_member, shuffle in itertools.product(families, range(count)):
        rows = np.flatnonzero(is_member & np.isfinite(log_p[:, shuffle]))
        p = correction.p_values(log_p[rows, shuffle].astype(float))
        is_found[rows, shuffle] |= correction.correct(p, settings.correction, settings.alpha)[0]
    allowed, total = min(settings.alpha * len(families), 1.0), np.isfinite(log_p).sum()
    share = _share(is_found.sum(axis=0) > 0, allowed)
    verdict = share.pop("verdict")
    return {
        "test": test,
        "sets": len(log_p),
        **share,
        "mean_discoveries": is_found.sum() / count,
        **{
            f"ratio_{name}": (log_p <= np.log(level) + 1e-6).sum() / total / level
            for name, level in LEVELS.items()
        },
        "verdict": verdict,
    }


def _bound_row(has_bound: Bools, alpha: float) -> dict[str, Any]:
    """The bounds hold within each contrast, so each is a family."""
    allowed = min(alpha * len(has_bound), 1.0)
    return {"test": "differing_at_least", **_share(has_bound.sum(axis=0) > 0, allowed)}


def _share(has_discovery: Bools, allowed: float) -> dict[str, Any]:
    """With Clopper and Pearson's 95% interval."""
    hits, count = int(has_discovery.sum()), len(has_discovery)
    low = float(special.betaincinv(hits, count - hits + 1, 0.025)) if hits else 0.0
    high = float(special.betaincinv(hits + 1, count - hits, 0.975)) if hits < count else 1.0
    verdict = "liberal" if low > allowed else "holds" if hits / count <= allowed else "unclear"
    shares = {"with_discovery": hits / count, "low": low, "high": high, "allowed": allowed}
    return {"shuffles": count, **shares, "verdict": verdict}
