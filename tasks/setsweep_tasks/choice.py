"""Running a chosen test: on the true labels, and on shuffled ones.

A term with several columns is tested in several directions, each a batch of the same sets.
Their p-values are Cauchy-combined, and they share each labelling.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.engines.kinds import LogPOfLabellings
from setsweep_tasks.engines.method import Method
from setsweep_tasks.engines.permutation import Scorer, permutation_test
from setsweep_tasks.nulls import combine
from setsweep_tasks.outcome import Outcome, Outcomes, Untestable
from setsweep_tasks.registry import METHODS

# Forecasts assume that this share of the sets is significant enough to use the whole budget.
_SHARE_OF_BUDGET = 0.3

_Direction = tuple[Samples, Shuffles]


@dataclass(frozen=True)
class Choice:
    """A test with every option settled. With a budget, its p-values come from relabelling."""

    label: str
    name: str
    options: dict[str, Any] = field(default_factory=dict)
    budget: int = 0

    @property
    def method(self) -> Method:
        return METHODS[self.name]

    @property
    def is_relabelled(self) -> bool:
        return bool(self.budget) and not self.method.engine.permutes

    @property
    def streams(self) -> bool:
        return self.method.engine.streams and not self.is_relabelled

    def seconds(self, sizes: Floats, n: int, labellings: float = 0) -> Floats:
        """A forecast for sets of these sizes, each also tested under so many other labellings."""
        alone, kind = self.method.cost(sizes, n, self.options), self.method.engine.shortcut
        if self.is_relabelled:
            each = costs.relabelling(sizes, n, alone, kind)
            return (1 + labellings) * (alone + _SHARE_OF_BUDGET * self.budget * each)
        return costs.audit(sizes, n, alone, kind, labellings) if labellings else alone

    def run(self, *directions: Batch) -> Outcomes:
        # An unusable variance becomes NaN, and `Scores.outcomes` gives that its reason.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            try:
                directions[0].groups.require(2)
                found = _combined([self.method.engine.compute(p, self.options) for p in directions])
            except Untestable as reason:
                return Outcomes.skipped(reason, len(directions[0].sets))
            if not self.is_relabelled:
                return found
            return Outcomes.of(
                self._relabel(_one_set(directions, place), outcome)
                for place, outcome in enumerate(found)
            )

    def _relabel(self, directions: Sequence[_Direction], outcome: Outcome) -> Outcome:
        if outcome.status != "tested":
            return outcome
        if len(directions) == 1:
            scorer = self.method.engine.scorer(*directions[0], self.options)
        else:
            log_p = self._analytic_log_p(directions)
            scorer = Scorer(lambda labels: -log_p(labels))
        found = permutation_test(scorer, directions[0][1], self.budget)
        # Other columns describe the p-value that is being replaced.
        kept = outcome.columns if self.method.verdict else {}
        return replace(found, statistic=outcome.statistic, columns=kept | found.columns)

    def relabelled_log_p(self, labels: Floats, *directions: Batch) -> Floats:
        """Log p-values, sets by labellings; NaN where a set cannot be tested."""
        found = np.full((len(directions[0].sets), len(labels)), np.nan)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for place in range(len(found)):
                try:
                    directions[0].groups.require(2)
                    found[place] = self._relabelled_log_p(_one_set(directions, place), labels)
                except Untestable:
                    continue
        return np.asarray(np.minimum(found, 0.0))

    def _relabelled_log_p(self, directions: Sequence[_Direction], labels: Floats) -> Floats:
        if not self.is_relabelled:
            return self._analytic_log_p(directions)(labels)
        each = (
            [next(Batch.relabelled(*direction, row[None])) for direction in directions]
            for row in labels
        )
        return np.array([self.run(*batches).log_p[0] for batches in each])

    def _analytic_log_p(self, directions: Sequence[_Direction]) -> LogPOfLabellings:
        each = [
            self.method.engine.relabelled_log_p(*direction, self.options)
            for direction in directions
        ]
        return lambda labels: combine.over_directions([log_p(labels) for log_p in each])


def _one_set(directions: Sequence[Batch], place: int) -> list[_Direction]:
    return [
        (direction.samples(direction.sets[place]), direction.shuffles) for direction in directions
    ]


def _combined(directions: Sequence[Outcomes]) -> Outcomes:
    """A set takes the note of its weakest direction, which is any that could not test it."""
    if len(directions) == 1:
        return directions[0]
    each = np.array([direction.log_p for direction in directions])
    count, log_p = each.shape[1], combine.over_directions(list(each))
    weakest = Outcomes.joined(directions).at(count * each.argmax(axis=0) + np.arange(count))
    return replace(weakest, statistic=-log_p / np.log(10), log_p=log_p, columns={})
