"""How a test's formula is run: over a batch of sets, and over relabellings of one set.

A test is written as a function of the least it needs. Its engine supplies the stacking, the
shared work and the fast relabelling.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.engines.permutation import Scorer, permutation_test
from setsweep_tasks.engines.relabelled import RelabelledTraces, relabelled_moments
from setsweep_tasks.engines.traces import traces_of
from setsweep_tasks.outcome import Outcome, Outcomes, Scores, Untestable

Options = Mapping[str, Any]
LogPOfLabellings = Callable[[Floats], Floats]

_RELABELLED_CELLS = 2**19
_MOST_SAMPLES_IN_GRAM = 2048


@dataclass(frozen=True)
class Engine:
    """Runs `formula(batch, **options)`, which gives Scores for all sets or a list of Outcomes."""

    formula: Callable[..., Any]
    # Whether a set may be read block by block, and so be larger than memory.
    streams: ClassVar[bool] = True
    # Whether the p-values come from relabelling already.
    permutes: ClassVar[bool] = False
    # What a relabelling has to recompute, for `costs.relabelling`.
    shortcut: ClassVar[str] = "none"

    def compute(self, batch: Batch, options: Options) -> Outcomes:
        result = self.formula(batch, **options)
        return result.outcomes() if isinstance(result, Scores) else Outcomes.of(result)

    def relabelled_log_p(
        self, samples: Samples, shuffles: Shuffles, options: Options
    ) -> LogPOfLabellings:
        """One set's log p-value as a function of labellings. This is the slow, general way."""

        def log_p(labels: Floats) -> Floats:
            batches = Batch.relabelled(samples, shuffles, labels)
            return np.concatenate([self.compute(batch, options).log_p for batch in batches])

        return in_slices(log_p, samples.values.size)

    def scorer(self, samples: Samples, shuffles: Shuffles, options: Options) -> Scorer:
        log_p = self.relabelled_log_p(samples, shuffles, options)
        return Scorer(lambda labels: -log_p(labels))


class FromTraces(Engine):
    """Runs `formula(traces, **options) -> Scores`."""

    shortcut = "traces"

    def compute(self, batch: Batch, options: Options) -> Outcomes:
        scores: Scores = self.formula(traces_of(batch), **options)
        return scores.outcomes()

    def relabelled_log_p(
        self, samples: Samples, shuffles: Shuffles, options: Options
    ) -> LogPOfLabellings:
        if samples.groups.n > _MOST_SAMPLES_IN_GRAM:
            return super().relabelled_log_p(samples, shuffles, options)
        traces = RelabelledTraces(samples)
        return lambda labels: np.asarray(self.formula(traces(labels), **options).log_p)


class FromMoments(Engine):
    """Runs `formula(moments, **options) -> Scores`, with features along the last axis."""

    shortcut = "features"

    def compute(self, batch: Batch, options: Options) -> Outcomes:
        stacks, found = batch.stacks, []
        for stack in stacks:
            try:
                found.append(self.formula(stack.moments(), **options).outcomes())
            except Untestable as reason:
                found.append(Outcomes.skipped(reason, len(stack.places)))
        return Outcomes.joined(found).at(np.argsort(np.concatenate([s.places for s in stacks])))

    def relabelled_log_p(
        self, samples: Samples, shuffles: Shuffles, options: Options
    ) -> LogPOfLabellings:
        moments = relabelled_moments(samples)
        return in_slices(
            lambda labels: self.formula(moments(labels), **options).log_p, 8 * samples.size
        )


class FromSamples(Engine):
    """Runs `formula(samples, shuffles, **options)` set by set; it gives Scores or an Outcome."""

    streams = False

    def compute(self, batch: Batch, options: Options) -> Outcomes:
        def outcome(samples: Samples) -> Outcome:
            result = self.formula(samples, batch.shuffles, **options)
            return result if isinstance(result, Outcome) else result.outcomes()[0]

        return each_set(batch, outcome)


class FromScorer(Engine):
    """Runs a permutation test: `formula(samples, seed, **options)` scores labellings.

    The option `shuffles` is the budget.
    """

    streams = False
    permutes = True

    def compute(self, batch: Batch, options: Options) -> Outcomes:
        others = {key: value for key, value in options.items() if key != "shuffles"}

        def outcome(samples: Samples) -> Outcome:
            scorer = Scorer(self.formula(samples, batch.seed, **others))
            return permutation_test(scorer, batch.shuffles, options["shuffles"])

        return each_set(batch, outcome)


def each_set(batch: Batch, compute: Callable[[Samples], Outcome]) -> Outcomes:
    outcomes = []
    for members in batch.sets:
        try:
            outcomes.append(compute(batch.samples(members)))
        except Untestable as reason:
            outcomes.append(Outcome.skipped(reason))
    return Outcomes.of(outcomes)


def in_slices(function: LogPOfLabellings, cells_each: int) -> LogPOfLabellings:
    """Bound the memory of a function that needs so many numbers for each labelling."""
    step = max(1, _RELABELLED_CELLS // cells_each)
    return lambda labels: np.concatenate(
        [function(labels[start : start + step]) for start in range(0, len(labels), step)]
    )
