"""Fan the tests out, saving each batch as it arrives and reusing what is saved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from setsweep.digests import digest
from setsweep.errors import counted
from setsweep.graph.runner import WorkerLost
from setsweep.graph.tasks import Job, failure, test_sets
from setsweep.plan.batches import make_batches
from setsweep.progress import duration
from setsweep.stages.session import Session
from setsweep_tasks.outcome import Outcome
from setsweep_tasks.running import Choice

# By contrast and test, then by the key of each set's rows.
Outcomes = dict[tuple[int, str], dict[str, Outcome]]

_WORTH_A_FORECAST = 20.0


@dataclass(frozen=True)
class Work:
    job: Job
    keys: list[str]
    seconds: float


def run_tests(session: Session) -> Outcomes:
    outcomes: Outcomes = {}
    for number, side in enumerate(session.sides):
        for choice in session.study.choices:
            saved = session.parts.outcomes(_part_key(session, number, choice))
            outcomes[number, choice.label] = {k: saved[k] for k in side.units.rows if k in saved}
    if reused := sum(map(len, outcomes.values())):
        total = sum(len(side.units.rows) for side in session.sides) * len(session.study.choices)
        text = f"Reused {reused:,} of {counted(total, 'result')} from an earlier run."
        session.progress.say(text)
        session.inputs.notes.remark(text)
    work = plan_work(session, outcomes)
    forecast(session, work)
    session.progress.start("Testing", sum(each.seconds for each in work))
    try:
        _run_isolating(session, work, outcomes)
    except WorkerLost as reason:
        # Trying thousands of sets one by one on workers that all die would take days.
        for each in _singly(work):
            known = outcomes[each.job.view, each.job.choices[0].label]
            known.setdefault(each.keys[0], failure(reason))
    return outcomes


def _run_isolating(session: Session, work: Sequence[Work], outcomes: Outcomes) -> None:
    """One set may be what kills or outlasts a worker. On their own, the others get through."""
    lost = _run(session, work, outcomes)
    suspects = _run(session, _singly([each for each, _ in lost]), outcomes)
    # All the tasks that a worker held are blamed, so each suspect gets a last turn alone.
    for suspect, _ in suspects:
        for each, reason in _run(session, [suspect], outcomes):
            outcomes[each.job.view, each.job.choices[0].label][each.keys[0]] = failure(reason)


def _singly(work: Sequence[Work]) -> list[Work]:
    return [
        Work(replace(each.job, choices=(choice,), sets=[rows]), [key], 0.0)
        for each in work
        for choice in each.job.choices
        for key, rows in zip(each.keys, each.job.sets, strict=True)
    ]


def plan_work(session: Session, outcomes: Outcomes, labellings: int = 0) -> list[Work]:
    """Batches for all that `outcomes` lacks. Sets that no worker could hold are refused there."""
    capacity, choices, work = session.runner.capacity, session.study.choices, []
    n = session.study.store.shape[1]
    for number, side in enumerate(session.sides):
        by_tests: dict[tuple[int, ...], list[str]] = {}
        for key, rows in side.units.rows.items():
            missing = []
            for place, choice in enumerate(choices):
                known = outcomes.setdefault((number, choice.label), {})
                if key not in known and (refusal := capacity.refusal(choice, len(rows), n)):
                    known[key] = Outcome.skipped(refusal)
                    session.inputs.notes.warn(
                        f"Some sets are too large for {choice.label} in a worker's memory, and "
                        "were skipped. More memory would test them."
                    )
                if key not in known:
                    missing.append(place)
            by_tests.setdefault(tuple(missing), []).append(key)
        by_tests.pop((), None)
        for places, keys in by_tests.items():
            sets, chosen = [side.units.rows[key] for key in keys], tuple(choices[p] for p in places)
            for batch in make_batches(sets, chosen, n, capacity, labellings):
                job = Job(
                    number, chosen, [sets[place] for place in batch.places], batch.is_streamed
                )
                work.append(Work(job, [keys[place] for place in batch.places], batch.seconds))
    return work


def forecast(session: Session, work: Sequence[Work]) -> None:
    slots, total = session.runner.capacity.slots, sum(each.seconds for each in work)
    slow = [c.label for c in session.study.choices if c.budget or c.method.engine.permutes]
    if work and (slow or total / slots > _WORTH_A_FORECAST):
        wall = max(total / slots, *(each.seconds for each in work))
        cause = f"Relabelling for {', '.join(slow)} is slow: this" if slow else "This"
        session.progress.say(
            f"{cause} will take roughly {duration(wall)} on {counted(slots, 'core')}."
        )


def _part_key(session: Session, number: int, choice: Choice) -> str:
    budget = choice.budget * choice.is_relabelled
    return digest(session.sides[number].view.key, choice.name, choice.options, budget)


def _run(
    session: Session, work: Sequence[Work], outcomes: Outcomes
) -> list[tuple[Work, WorkerLost]]:
    """Gives back the work whose workers kept leaving."""
    lost: list[tuple[Work, WorkerLost]] = []

    def arrived(index: int, results: list[list[Outcome]]) -> None:
        job = work[index].job
        for choice, found in zip(job.choices, results, strict=True):
            by_key = dict(zip(work[index].keys, found, strict=True))
            session.parts.save_outcomes(_part_key(session, job.view, choice), by_key)
            outcomes[job.view, choice.label] |= by_key
        session.progress.advance(work[index].seconds)

    if work:
        views, jobs = [side.view for side in session.sides], [each.job for each in work]
        session.runner.run(
            test_sets, views, jobs, arrived, lambda index, why: lost.append((work[index], why))
        )
    return lost
