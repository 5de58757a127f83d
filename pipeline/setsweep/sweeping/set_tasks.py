"""The task that tests a batch of sets on a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.errors import InputError
from setsweep.sweeping.contrast_data import ContrastData
from setsweep_tasks.arrays import Ints
from setsweep_tasks.choice import Choice
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.outcome import Outcome


@dataclass(frozen=True)
class SetBatch:
    contrast: int
    choices: tuple[Choice, ...]
    sets: Sequence[Ints]
    is_streamed: bool = False

    def batch(self, data: ContrastData) -> Batch:
        if self.is_streamed:
            return Batch(data.samples, self.sets, data.shuffles)
        rows, positions = np.unique(np.concatenate(self.sets), return_inverse=True)
        sets = np.split(positions, np.cumsum([len(members) for members in self.sets])[:-1])
        return Batch(data.samples(rows), sets, data.shuffles)


def test_sets(contrasts: Sequence[ContrastData], sets: SetBatch) -> list[list[Outcome]]:
    """The outcomes for each test and set. If a test raises, its sets are tried one by one."""
    batch = sets.batch(contrasts[sets.contrast])

    def alone(choice: Choice, members: Ints) -> list[Outcome]:
        single = Batch(batch.features, [members], batch.shuffles)
        return _guarded(lambda: choice.run(single), lambda error: [failure(error)])

    def together(choice: Choice) -> list[Outcome]:
        return _guarded(
            lambda: choice.run(batch),
            lambda _: [alone(choice, members)[0] for members in batch.sets],
        )

    return [together(choice) for choice in sets.choices]


def _guarded(
    attempt: Callable[[], list[Outcome]], otherwise: Callable[[Exception], list[Outcome]]
) -> list[Outcome]:
    try:
        return attempt()
    except InputError:
        raise
    except Exception as error:
        return otherwise(error)


def failure(error: BaseException) -> Outcome:
    return Outcome(note=f"failed: {type(error).__name__}: {error}", status="failed")
