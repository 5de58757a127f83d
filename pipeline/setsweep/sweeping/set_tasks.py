"""The task that tests a batch of sets on a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from setsweep.errors import InputError
from setsweep.sweeping.contrast_data import ContrastData
from setsweep_tasks.arrays import Bools, Ints
from setsweep_tasks.choice import Choice
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.outcome import Outcome, Outcomes
from setsweep_tasks.sets import FlatSets


@dataclass(frozen=True)
class Sweep:
    """What all batches share: every set's rows, and each contrast's usable rows and its
    directions."""

    members: FlatSets
    is_usable: Sequence[Bools]
    directions: Sequence[Sequence[ContrastData]]


@dataclass(frozen=True)
class SetBatch:
    contrast: int
    choices: tuple[Choice, ...]
    numbers: Ints
    is_streamed: bool = False

    def batches(self, sweep: Sweep) -> list[Batch]:
        """One for each direction of the contrast."""
        is_usable, directions = sweep.is_usable[self.contrast], sweep.directions[self.contrast]
        sets = sweep.members.usable(self.numbers, is_usable)
        if self.is_streamed:
            return [Batch(data.samples, sets, data.shuffles) for data in directions]
        rows, sets = sets.compacted()
        return [Batch(data.samples(rows), sets, data.shuffles) for data in directions]


def test_sets(sweep: Sweep, sets: SetBatch) -> list[Outcomes]:
    """For each test. If one raises, its sets are tried one by one."""
    directions = sets.batches(sweep)

    def alone(choice: Choice, members: Ints) -> Outcomes:
        single = [
            Batch(direction.features, [members], direction.shuffles) for direction in directions
        ]
        return _guarded(lambda: choice.run(*single), failure)

    def together(choice: Choice) -> Outcomes:
        return _guarded(
            lambda: choice.run(*directions),
            lambda _: Outcomes.joined([alone(choice, members) for members in directions[0].sets]),
        )

    return [together(choice) for choice in sets.choices]


def _guarded(
    attempt: Callable[[], Outcomes], otherwise: Callable[[Exception], Outcomes]
) -> Outcomes:
    try:
        return attempt()
    except InputError:
        raise
    except Exception as error:
        return otherwise(error)


def failure(error: BaseException) -> Outcomes:
    """Of one set."""
    return Outcomes.of([Outcome(note=f"failed: {type(error).__name__}: {error}", status="failed")])
