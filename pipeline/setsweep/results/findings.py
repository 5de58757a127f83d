"""What the passes over the store found, as plain values."""

from dataclasses import dataclass
from typing import NamedTuple

from setsweep.plan.contrasts import Contrast
from setsweep.plan.testable import TestableSets
from setsweep.results.details import ContrastDetails
from setsweep_tasks.arrays import Floats
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.outcome import Outcome

# By each test's label, then by the key of each set's rows.
Outcomes = dict[str, dict[str, Outcome]]


class SetEnrichment(NamedTuple):
    z: float
    log_p: float
    sharing: float  # of its collection


# By each set's collection and the key of its rows.
Enrichments = dict[tuple[str, str], SetEnrichment]


@dataclass(frozen=True)
class Findings:
    """Of one contrast."""

    contrast: Contrast
    surrogates: int
    sets: TestableSets
    outcomes: Outcomes
    enrichments: Enrichments
    ordinary_t: Floats
    prior_dof: float
    moderated: ModeratedT
    details: ContrastDetails
