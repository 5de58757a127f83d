"""The main pass: fan the tests out, saving each batch as it arrives and reusing what is saved."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from setsweep.common.digests import digest
from setsweep.common.progress import duration
from setsweep.errors import counted
from setsweep.execution.runner import WorkerLost
from setsweep.plan.batches import make_batches
from setsweep.results.findings import Enrichments, Outcomes
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.scan import ScannedContrast
from setsweep.sweeping.set_tasks import SetBatch, failure, test_sets
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.choice import Choice
from setsweep_tasks.outcome import Outcome

_WORTH_A_FORECAST = 20.0


@dataclass(frozen=True)
class TestedContrast:
    scanned: ScannedContrast
    outcomes: Outcomes
    enrichments: Enrichments = field(default_factory=dict)


@dataclass(frozen=True)
class Work:
    """A task, with the keys of its sets and the seconds that it should take."""

    task: SetBatch
    keys: list[str]
    seconds: float


def run_tests(
    contrasts: Sequence[ScannedContrast], choices: Sequence[Choice], workspace: Workspace
) -> list[TestedContrast]:
    tested = [TestedContrast(each, _saved(each, choices, workspace)) for each in contrasts]
    if reused := sum(len(known) for each in tested for known in each.outcomes.values()):
        total = sum(len(each.sets.rows) for each in contrasts) * len(choices)
        text = f"Reused {reused:,} of {counted(total, 'result')} from an earlier run."
        workspace.progress.say(text)
        workspace.notes.remark(text)
    work = plan_work(tested, choices, workspace)
    forecast(work, choices, workspace)
    workspace.progress.start("Testing", sum(each.seconds for each in work))
    try:
        _run_isolating(work, tested, workspace)
    except WorkerLost as reason:
        # Trying thousands of sets one by one on workers that all die would take days.
        for single in _singly(work):
            _fail(single, reason, tested)
    return tested


def _checkpoint_key(data: ContrastData, choice: Choice) -> str:
    return digest(data.key, choice.name, choice.options, choice.budget * choice.is_relabelled)


def _saved(contrast: ScannedContrast, choices: Sequence[Choice], workspace: Workspace) -> Outcomes:
    found = {}
    for choice in choices:
        saved = workspace.checkpoints.outcomes(_checkpoint_key(contrast.data_to_test, choice))
        found[choice.label] = {key: saved[key] for key in contrast.sets.rows if key in saved}
    return found


def plan_work(
    contrasts: Sequence[TestedContrast],
    choices: Sequence[Choice],
    workspace: Workspace,
    labellings: int = 0,
) -> list[Work]:
    """Batches for all outcomes that are lacking. Sets that no worker could hold are refused."""
    capacity, n, work = workspace.runner.capacity, workspace.store.shape[1], []
    for number, contrast in enumerate(contrasts):
        rows_by_key = contrast.scanned.sets.rows
        by_tests: dict[tuple[int, ...], list[str]] = {}
        for key, rows in rows_by_key.items():
            missing = []
            for place, choice in enumerate(choices):
                known = contrast.outcomes.setdefault(choice.label, {})
                if key not in known and (refusal := capacity.refusal(choice, len(rows), n)):
                    known[key] = Outcome.skipped(refusal)
                    workspace.notes.warn(
                        f"Some sets are too large for {choice.label} in a worker's memory, and "
                        "were skipped. More memory would test them."
                    )
                if key not in known:
                    missing.append(place)
            by_tests.setdefault(tuple(missing), []).append(key)
        by_tests.pop((), None)
        for places, keys in by_tests.items():
            sets, chosen = [rows_by_key[key] for key in keys], tuple(choices[p] for p in places)
            for batch in make_batches(sets, chosen, n, capacity, labellings):
                task = SetBatch(number, chosen, [sets[p] for p in batch.places], batch.is_streamed)
                work.append(Work(task, [keys[place] for place in batch.places], batch.seconds))
    return work


def forecast(work: Sequence[Work], choices: Sequence[Choice], workspace: Workspace) -> None:
    slots, total = workspace.runner.capacity.slots, sum(each.seconds for each in work)
    slow = [choice.label for choice in choices if choice.budget or choice.method.engine.permutes]
    if work and (slow or total / slots > _WORTH_A_FORECAST):
        wall = max(total / slots, *(each.seconds for each in work))
        cause = f"Relabelling for {', '.join(slow)} is slow: this" if slow else "This"
        workspace.progress.say(
            f"{cause} will take roughly {duration(wall)} on {counted(slots, 'core')}."
        )


def _run_isolating(
    work: Sequence[Work], contrasts: Sequence[TestedContrast], workspace: Workspace
) -> None:
    """One set may be what kills or outlasts a worker. On their own, the others get through."""
    lost = _run(work, contrasts, workspace)
    suspects = _run(_singly([each for each, _ in lost]), contrasts, workspace)
    # All the tasks that a worker held are blamed, so each suspect gets a last turn alone.
    for suspect, _ in suspects:
        for single, reason in _run([suspect], contrasts, workspace):
            _fail(single, reason, contrasts)


def _singly(work: Sequence[Work]) -> list[Work]:
    return [
        Work(replace(each.task, choices=(choice,), sets=[rows]), [key], 0.0)
        for each in work
        for choice in each.task.choices
        for key, rows in zip(each.keys, each.task.sets, strict=True)
    ]


def _fail(single: Work, reason: WorkerLost, contrasts: Sequence[TestedContrast]) -> None:
    known = contrasts[single.task.contrast].outcomes[single.task.choices[0].label]
    known.setdefault(single.keys[0], failure(reason))


def _run(
    work: Sequence[Work], contrasts: Sequence[TestedContrast], workspace: Workspace
) -> list[tuple[Work, WorkerLost]]:
    """Gives back the work whose workers kept leaving."""
    lost: list[tuple[Work, WorkerLost]] = []
    data = [each.scanned.data_to_test for each in contrasts]

    def arrived(index: int, results: list[list[Outcome]]) -> None:
        task = work[index].task
        for choice, found in zip(task.choices, results, strict=True):
            by_key = dict(zip(work[index].keys, found, strict=True))
            workspace.checkpoints.save_outcomes(
                _checkpoint_key(data[task.contrast], choice), by_key
            )
            contrasts[task.contrast].outcomes[choice.label] |= by_key
        workspace.progress.advance(work[index].seconds)

    if work:
        tasks = [each.task for each in work]
        workspace.runner.run(
            test_sets, data, tasks, arrived, lambda n, why: lost.append((work[n], why))
        )
    return lost
