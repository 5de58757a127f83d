"""The main pass: fan the tests out, saving each batch as it arrives and reusing what is saved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from setsweep.common.digests import digest
from setsweep.common.progress import duration
from setsweep.errors import counted
from setsweep.execution.runner import WorkerLost
from setsweep.plan.batches import Shape, make_batches
from setsweep.plan.study import Study
from setsweep.sweeping.scan import ScannedContrast
from setsweep.sweeping.set_tasks import SetBatch, Sweep, failure, test_sets
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Ints
from setsweep_tasks.choice import Choice
from setsweep_tasks.outcome import Outcomes
from setsweep_tasks.sets import FlatSets

_WORTH_A_FORECAST = 20.0


class Tally:
    """One test's outcomes in one contrast, as they come in, by the places of its distinct sets."""

    def __init__(self, contrast: ScannedContrast, choice: Choice) -> None:
        data, budget = contrast.data_to_test, choice.budget * choice.is_relabelled
        self.key = digest("sets", [each.key for each in data], choice.name, choice.options, budget)
        self.is_known = np.zeros(len(contrast.sets), bool)
        self._places: list[Ints] = [np.zeros(0, int)]
        self._pieces = [Outcomes.of([])]

    def add(self, places: Ints, outcomes: Outcomes) -> None:
        is_new = ~self.is_known[places]
        self.is_known[places] = True
        self._places.append(places[is_new])
        self._pieces.append(outcomes.at(is_new))

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes.joined(self._pieces).at(np.argsort(np.concatenate(self._places)))


# For each contrast, by each test's label.
Tallies = Sequence[Mapping[str, Tally]]


@dataclass(frozen=True)
class Work:
    """A task, with the places of its sets and the seconds that it should take."""

    task: SetBatch
    places: Ints
    seconds: float


def new_tallies(contrasts: Sequence[ScannedContrast], choices: Sequence[Choice]) -> Tallies:
    return [{choice.label: Tally(each, choice) for choice in choices} for each in contrasts]


def sweep_of(contrasts: Sequence[ScannedContrast], members: FlatSets) -> Sweep:
    usable = [each.sets.is_usable for each in contrasts]
    return Sweep(members, usable, [each.data_to_test for each in contrasts])


def run_tests(
    contrasts: Sequence[ScannedContrast], study: Study, workspace: Workspace
) -> list[dict[str, Outcomes]]:
    """For each contrast and test, the outcomes of its distinct sets."""
    tallies = new_tallies(contrasts, study.tests)
    _reuse(contrasts, tallies, workspace)
    work = plan_work(contrasts, tallies, study, workspace)
    forecast(work, study.tests, workspace)
    workspace.progress.start("Testing", sum(each.seconds for each in work))
    fan = _Fan(contrasts, tallies, sweep_of(contrasts, study.members), workspace)
    try:
        fan.run_isolating(work)
    except WorkerLost as reason:
        # Trying thousands of sets one by one on workers that all die would take days.
        for each in work:
            fan.fail(each, reason)
    return [{label: tally.outcomes for label, tally in by_test.items()} for by_test in tallies]


def _reuse(contrasts: Sequence[ScannedContrast], tallies: Tallies, workspace: Workspace) -> None:
    for contrast, by_test in zip(contrasts, tallies, strict=True):
        for tally in by_test.values():
            for keys, outcomes in workspace.checkpoints.outcomes(tally.key):
                _, places, saved = np.intersect1d(contrast.sets.keys, keys, True, True)
                tally.add(places, outcomes.at(saved))
    known = [tally.is_known for by_test in tallies for tally in by_test.values()]
    if reused := sum(int(each.sum()) for each in known):
        text = (
            f"Reused {reused:,} of {counted(sum(map(len, known)), 'result')} from an earlier run."
        )
        workspace.progress.say(text)
        workspace.notes.remark(text)


def plan_work(
    contrasts: Sequence[ScannedContrast],
    tallies: Tallies,
    study: Study,
    workspace: Workspace,
    labellings: int = 0,
) -> list[Work]:
    """Batches for all outcomes that are lacking."""
    capacity, choices, members, work = workspace.runner.capacity, study.tests, study.members, []
    for number, (scanned, by_test) in enumerate(zip(contrasts, tallies, strict=True)):
        sets, contrast = scanned.sets, scanned.contrast
        sizes = sets.sizes[sets.numbers]
        for choice in choices:
            _refuse_largest(sizes, contrast.width, choice, by_test[choice.label], workspace)
        lacking = np.array([~by_test[choice.label].is_known for choice in choices])
        while lacking.any():
            needs = lacking[:, [lacking.any(axis=0).argmax()]]
            places = np.flatnonzero((lacking == needs).all(axis=0))
            chosen = tuple(choice for choice, need in zip(choices, needs, strict=True) if need)
            lacking[:, places] = False
            starts = members.members[members.offsets[sets.numbers[places]]]
            shape = Shape(
                sizes[places], starts, sets.used, len(contrast.columns), len(contrast.directions)
            )
            for batch in make_batches(shape, chosen, capacity, labellings, len(contrasts)):
                picked = places[batch.places]
                task = SetBatch(number, chosen, sets.numbers[picked], batch.is_streamed)
                work.append(Work(task, picked, batch.seconds))
    return work


def _refuse_largest(
    sizes: Ints, n: int, choice: Choice, tally: Tally, workspace: Workspace
) -> None:
    """Those that no worker could hold."""
    capacity = workspace.runner.capacity
    for place in np.flatnonzero(~tally.is_known & (sizes > capacity.most_features(n))):
        if refusal := capacity.refusal(choice, int(sizes[place]), n):
            tally.add(np.array([place]), Outcomes.skipped(refusal, 1))
            workspace.notes.warn(
                f"Some sets are too large for {choice.label} in a worker's memory, and were "
                "skipped. More memory would test them."
            )


def forecast(work: Sequence[Work], choices: Sequence[Choice], workspace: Workspace) -> None:
    slots, total = workspace.runner.capacity.slots, sum(each.seconds for each in work)
    slow = [choice.label for choice in choices if choice.budget or choice.method.engine.permutes]
    if work and (slow or total / slots > _WORTH_A_FORECAST):
        wall = max(total / slots, *(each.seconds for each in work))
        cause = f"Relabelling for {', '.join(slow)} is slow: this" if slow else "This"
        workspace.progress.say(
            f"{cause} will take roughly {duration(wall)} on {counted(slots, 'core')}."
        )


@dataclass(frozen=True)
class _Fan:
    contrasts: Sequence[ScannedContrast]
    tallies: Tallies
    sweep: Sweep
    workspace: Workspace

    def run_isolating(self, work: Sequence[Work]) -> None:
        """One set may be what kills or outlasts a worker. On their own, the others get through."""
        lost = self._run(work)
        suspects = self._run(_singly([each for each, _ in lost]))
        # All the tasks that a worker held are blamed, so each suspect gets a last turn alone.
        for suspect, _ in suspects:
            for single, reason in self._run([suspect]):
                self.fail(single, reason)

    def fail(self, work: Work, reason: WorkerLost) -> None:
        """Those of its sets that have no outcome yet."""
        failures = failure(reason).at(np.zeros_like(work.places))
        for choice in work.task.choices:
            self.tallies[work.task.contrast][choice.label].add(work.places, failures)

    def _run(self, work: Sequence[Work]) -> list[tuple[Work, WorkerLost]]:
        """Gives back the work whose workers kept leaving."""
        lost: list[tuple[Work, WorkerLost]] = []

        def arrived(index: int, results: list[Outcomes]) -> None:
            task, places = work[index].task, work[index].places
            keys = self.contrasts[task.contrast].sets.keys[places]
            for choice, found in zip(task.choices, results, strict=True):
                tally = self.tallies[task.contrast][choice.label]
                self.workspace.checkpoints.save_outcomes(tally.key, keys, found)
                tally.add(places, found)
            self.workspace.progress.advance(work[index].seconds)

        if tasks := [each.task for each in work]:
            self.workspace.runner.run(
                test_sets, self.sweep, tasks, arrived, lambda n, why: lost.append((work[n], why))
            )
        return lost


def _singly(work: Sequence[Work]) -> list[Work]:
    return [
        Work(replace(each.task, choices=(choice,), numbers=number), place, 0.0)
        for each in work
        for choice in each.task.choices
        for number, place in zip(each.task.numbers[:, None], each.places[:, None], strict=True)
    ]
