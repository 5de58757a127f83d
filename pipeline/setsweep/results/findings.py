"""What the passes over the store found, as plain values."""

from dataclasses import dataclass

from setsweep.plan.contrasts import Contrast
from setsweep.plan.testable import TestableSets
from setsweep.results.details import ContrastDetails
from setsweep_tasks.outcome import Outcome

# By each test's label, then by the key of each set's rows.
Outcomes = dict[str, dict[str, Outcome]]


@dataclass(frozen=True)
class Findings:
    """Of one contrast."""

    contrast: Contrast
    surrogates: int
    sets: TestableSets
    outcomes: Outcomes
    details: ContrastDetails
