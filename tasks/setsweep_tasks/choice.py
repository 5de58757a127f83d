"""Running a chosen test: on the true labels, and on shuffled ones."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.engines.method import Method
from setsweep_tasks.engines.permutation import permutation_test
from setsweep_tasks.outcome import Outcome, Untestable
from setsweep_tasks.registry import METHODS

# Forecasts assume that this share of the sets is significant enough to use the whole budget.
_SHARE_OF_BUDGET = 0.3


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
        alone = self.method.cost(sizes, n, self.options)
        each = costs.relabelling(sizes, n, alone, self.method.engine.shortcut)
        if self.is_relabelled:
            return (1 + labellings) * (alone + _SHARE_OF_BUDGET * self.budget * each)
        return alone + labellings * each

    def run(self, batch: Batch) -> list[Outcome]:
        # An unusable variance becomes NaN, and `Scores.outcomes` gives that its reason.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            try:
                batch.groups.require(2)
                outcomes = self.method.engine.compute(batch, self.options)
            except Untestable as reason:
                return [Outcome.skipped(reason)] * len(batch.sets)
            if not self.is_relabelled:
                return outcomes
            return [self._relabel(batch, place, outcome) for place, outcome in enumerate(outcomes)]

    def _relabel(self, batch: Batch, place: int, outcome: Outcome) -> Outcome:
        if outcome.status != "tested":
            return outcome
        samples = batch.samples(batch.sets[place])
        scorer = self.method.engine.scorer(samples, batch.shuffles, self.options)
        found = permutation_test(scorer, batch.shuffles, self.budget)
        # Other columns describe the p-value that is being replaced.
        kept = outcome.columns if self.method.verdict else {}
        return replace(found, statistic=outcome.statistic, columns=kept | found.columns)

    def relabelled_log_p(self, batch: Batch, labels: Floats) -> Floats:
        """Log p-values, sets by labellings; NaN where a set cannot be tested."""
        found = np.full((len(batch.sets), len(labels)), np.nan)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for place, members in enumerate(batch.sets):
                try:
                    batch.groups.require(2)
                    found[place] = self._relabelled_log_p(batch, members, labels)
                except Untestable:
                    continue
        return np.asarray(np.minimum(found, 0.0))

    def _relabelled_log_p(self, batch: Batch, members: Ints, labels: Floats) -> Floats:
        samples, shuffles = batch.samples(members), batch.shuffles
        if not self.is_relabelled:
            return self.method.engine.relabelled_log_p(samples, shuffles, self.options)(labels)
        each = (Batch.of(shuffles.apply(samples, row[None]), shuffles) for row in labels)
        return np.array([self.run(one)[0].log_p for one in each])
