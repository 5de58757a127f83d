"""The store as one contrast sees it: what a task carries in place of values."""

from dataclasses import astuple, dataclass, replace
from functools import cached_property

from setsweep.common.digests import digest
from setsweep.execution.chunks import StoreReader
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.samples import Prior, Samples
from setsweep_tasks.design.shuffles import Shuffles


@dataclass(frozen=True)
class ContrastData:
    """For one of its directions."""

    reader: StoreReader
    columns: Ints
    reduction: Reduction
    shuffles: Shuffles
    difference: float | Floats
    prior: Prior | None = None  # of every row, for moderated tests

    def raw(self, rows: Ints) -> Floats:
        """(rows, samples) Only the contrast's columns, which in a screen are few of the store's."""
        return self.reader.rows(rows, self.columns)

    def samples(self, rows: Ints) -> Samples:
        samples = self.reduction.apply(self.raw(rows), self.null_at(rows))
        return replace(samples, prior=self.prior.at(rows)) if self.prior else samples

    def null_at(self, rows: Ints) -> float | Floats:
        return self.difference if isinstance(self.difference, float) else self.difference[rows]

    @cached_property
    def key(self) -> str:
        """Changes with anything that could change a result."""
        shuffles, source = self.shuffles, (self.reader.fingerprint, self.columns)
        drawn = (shuffles.seed, shuffles.strata, shuffles.ranks)
        return digest(source, astuple(self.reduction), drawn, self.difference, bool(self.prior))
