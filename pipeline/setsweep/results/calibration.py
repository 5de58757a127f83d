"""The correction of enrichment by --calibrate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from setsweep.results.correction import Correction, Rule
from setsweep.results.findings import ENRICHMENT
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.features.calibration import NullCounts, cells_of

AT_FLOOR = "at the floor of the null draws"


@dataclass(frozen=True)
class Calibration:
    """`counts` (families, 4, cells) are the arrays of each family's `NullCounts`, summed over the
    contrasts that were calibrated. `sizes` are the families' rows in all contrasts."""

    rule: Rule
    draws: int
    counts: Ints
    sizes: Ints

    @classmethod
    def beside(cls, correction: Correction, draws: int, counts: Ints) -> "Calibration":
        """For the families of a plain correction."""
        steps = (correction.steps.get((ENRICHMENT, code)) for code in range(len(counts)))
        sizes = np.array([each.family.count if each else 0 for each in steps])
        return cls(correction.rule, draws, counts, sizes)

    @cached_property
    def _families(self) -> dict[int, NullCounts]:
        return {
            code: NullCounts(self.draws, real, hits, nulls, squares, real[0] / self.sizes[code])
            for code, (real, hits, nulls, squares) in enumerate(self.counts)
            if real[0]
        }

    @property
    def is_settled(self) -> bool:
        rule = self.rule
        return all(f.is_settled(rule.is_family_wise, rule.alpha) for f in self._families.values())

    def improved(
        self, plain: Floats, z: Floats, sizes: Ints, families: Ints
    ) -> tuple[Floats, Bools]:
        """For rows of calibrated contrasts: the lesser of the `plain` adjusted p-value and the
        calibrated one, and whether that is at its floor."""
        adjusted, is_at_floor = plain.copy(), np.zeros(len(plain), bool)
        for code, counts in self._families.items():
            rows = np.flatnonzero((families == code) & ~np.isnan(z))
            values = counts.adjusted(self.rule.is_family_wise)[cells_of(z[rows], sizes[rows])]
            is_at_floor[rows] = (values <= counts.floor) & (values < plain[rows])
            adjusted[rows] = np.minimum(values, plain[rows])
        return adjusted, is_at_floor
