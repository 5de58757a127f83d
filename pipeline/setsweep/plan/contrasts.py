"""A contrast: one question, the samples that answer it, and how they are reduced."""

from dataclasses import dataclass, field

import numpy as np

from setsweep_tasks.arrays import Ints
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.regression import Projection
from setsweep_tasks.design.shuffles import Shuffles


@dataclass(frozen=True)
class Sample:
    id: str
    row: int  # of the sample table
    column: int  # of the store


SampleGroups = dict[str, list[Sample]]
# Where two levels of a factor are compared, the group that shows the samples of the rest.
OTHER_LEVELS = "(other levels)"


def split_by(samples: list[Sample], cells: list[str]) -> SampleGroups:
    groups: SampleGroups = {}
    for sample in samples:
        groups.setdefault(cells[sample.row], []).append(sample)
    return groups


@dataclass(frozen=True)
class Part:
    """One direction that a contrast is tested in. Only a term of several columns has several, and
    names them. One that is not shown counts for whether a set differs, and for no other answer."""

    name: str
    reduction: Reduction
    is_shown: bool = True


@dataclass(frozen=True)
class Wording:
    """A term of a model in words. `side` completes "Up", and `scored` are the numbers whose normal
    scores were tested."""

    question: str
    up: str
    side: str
    formula: str
    grouped_by: str
    ordered_by: str
    scored: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Contrast:
    """The first group minus the second, or one group against zero, with samples in id order; or,
    with a `wording`, a term of a model, whose groups only say how to show the samples."""

    name: str
    groups: SampleGroups
    parts: tuple[Part, ...]
    strata: tuple[int, ...] = ()
    level: str | None = None  # of --within
    wording: Wording | None = None
    # False where subjects' estimates differ in variance by design.
    has_one_variance: bool = True

    @property
    def samples(self) -> list[Sample]:
        return [sample for samples in self.groups.values() for sample in samples]

    @property
    def reduction(self) -> Reduction:
        """Of its first part."""
        return self.parts[0].reduction

    @property
    def places_of_groups(self) -> list[Ints]:
        """Each group's places among the columns that the reduction reads."""
        places = {column: place for place, column in enumerate(self.reduction.used.tolist())}
        return [np.array([places[s.column] for s in samples]) for samples in self.groups.values()]

    @property
    def width(self) -> int:
        """The numbers that a worker holds for each feature."""
        return len(self.samples) * len(self.parts)

    @property
    def is_of_mean(self) -> bool:
        """Whether one sample's mean is tested."""
        own = self.reduction
        return own.is_mean if isinstance(own, Projection) else len(self.groups) == 1

    def shuffles(self, seed: int, part: Part | None = None) -> Shuffles:
        reduction = part.reduction if part else self.reduction
        if self.wording:
            return Shuffles(reduction.groups, seed, self.strata)
        ids = [sample.id for sample in self.samples]
        ranks = np.argsort(np.argsort(np.array(ids)[reduction.survivors]))
        return Shuffles(reduction.groups, seed, self.strata, tuple(ranks.tolist()))
