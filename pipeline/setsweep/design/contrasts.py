"""A contrast: one question, the samples that answer it, and the directions that are tested."""

from dataclasses import dataclass, field

import numpy as np

from setsweep.readers.ranks.statistics import Ranking
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.reduction import Reduction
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
    """The samples by their value in one column of the sample table."""
    groups: SampleGroups = {}
    for sample in samples:
        groups.setdefault(cells[sample.row], []).append(sample)
    return groups


@dataclass(frozen=True)
class Direction:
    """One vector over the samples that a contrast tests. A term of several columns has several,
    with names. One that is not shown adds to the p-values, but no effect is reported for it."""

    name: str
    reduction: Reduction
    is_shown: bool = True


@dataclass(frozen=True)
class Wording:
    """A term of a model in words, as run.json keeps it. `side` completes "Up", and `scored` are the
    numeric columns whose normal scores were tested."""

    question: str
    up: str
    side: str
    formula: str
    grouped_by: str
    ordered_by: str
    scored: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Contrast:
    """Without a `wording`, the first of `groups` minus the second, or one group against zero. With
    one, a term of a model, whose `groups` only say how to show the samples.

    `columns` are the samples' columns of the store, in the order in which the reductions take them.
    `strata` are the blocks within which they may be relabelled. `outcomes` are the `samples`'
    values of the number that orders them, if any does.
    """

    name: str
    groups: SampleGroups
    columns: Ints
    directions: tuple[Direction, ...]
    strata: tuple[int, ...] = ()
    level: str | None = None  # of --within
    wording: Wording | None = None
    has_one_variance: bool = True  # false where subjects' estimates differ in variance by design
    ranking: Ranking | None = None  # of a ranked list, which has no samples or directions
    outcomes: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of_ranking(cls, ranking: Ranking, columns: Ints) -> "Contrast":
        return cls(ranking.name, {}, columns, (), ranking=ranking)

    @property
    def samples(self) -> list[Sample]:
        return [sample for samples in self.groups.values() for sample in samples]

    @property
    def reduction(self) -> Reduction:
        """Of its first direction."""
        return self.directions[0].reduction

    @property
    def residual_dof(self) -> int:
        return min((direction.reduction.groups.dof for direction in self.directions), default=0)

    @property
    def places_of_groups(self) -> list[Ints]:
        """Each group's places among `columns`."""
        places = {column: place for place, column in enumerate(self.columns.tolist())}
        return [np.array([places[s.column] for s in samples]) for samples in self.groups.values()]

    @property
    def width(self) -> int:
        """How many values a worker holds for each feature."""
        return len(self.columns) * len(self.directions)

    def shuffles(self, seed: int, direction: Direction | None = None) -> Shuffles:
        """Its relabellings. Those of plain groups also know the order of the samples' ids."""
        reduction = direction.reduction if direction else self.reduction
        if self.wording:
            return Shuffles(reduction.groups, seed, self.strata)
        ids = np.array([sample.id for sample in self.samples])
        ranks = np.argsort(np.argsort(ids[reduction.kept]))
        return Shuffles(reduction.groups, seed, self.strata, tuple(ranks.tolist()))
