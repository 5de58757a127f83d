"""What the passes over the store found, as plain values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.design.contrasts import Contrast
from setsweep.plan.testable import TestableSets
from setsweep.results.details import ContrastDetails
from setsweep_tasks.arrays import Bools
from setsweep_tasks.features.calibration import LEAST_CALIBRATED_DOF
from setsweep_tasks.outcome import Outcomes


@dataclass(frozen=True)
class Findings:
    """Of one contrast.

    `outcomes` are each test's, for the distinct sets. `columns` are those of the results that do
    not depend on the test, with a cell for every set. `sharing` is each collection's.
    """

    contrast: Contrast
    surrogates: int
    sets: TestableSets
    outcomes: dict[str, Outcomes]
    columns: dict[str, NDArray[Any]]
    sharing: dict[str, float]
    prior_dof: float
    details: ContrastDetails

    @property
    def can_be_calibrated(self) -> bool:
        return bool(self.sharing) and self.contrast.residual_dof >= LEAST_CALIBRATED_DOF

    def is_listed(self, outcomes: Outcomes) -> Bools:
        """Which sets get a row. A ranked list without p-values has rows for its enrichment."""
        ranking = self.contrast.ranking
        has_no_test = ranking is not None and not ranking.has_p
        return np.asarray(outcomes.is_tested | (has_no_test & (outcomes.notes == "")))
