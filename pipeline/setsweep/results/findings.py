"""What the passes over the store found, as plain values."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from setsweep.design.contrasts import Contrast
from setsweep.plan.testable import TestableSets
from setsweep.results.details import ContrastDetails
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
