"""What the passes over the store found, as plain values."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.design.contrasts import Contrast
from setsweep.plan.testable import TestableSets
from setsweep.results.details import ContrastDetails
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.features.calibration import LEAST_CALIBRATED_DOF
from setsweep_tasks.outcome import Outcomes

ENRICHMENT = "enrichment"


@dataclass(frozen=True)
class Shown:
    """How plots show a contrast's samples: their `columns` of the store, group by group, and
    whether a feature's values are centred, as they are unless their mean is tested. `outcomes` are
    those of the contrast."""

    columns: Ints
    is_centred: bool
    outcomes: Floats

    @classmethod
    def of(cls, contrast: Contrast) -> "Shown":
        columns = np.array([sample.column for sample in contrast.samples], int)
        is_mean = bool(contrast.directions) and contrast.reduction.is_mean
        return cls(columns, not is_mean, contrast.outcomes)


@dataclass(frozen=True)
class Findings:
    """Of one contrast, before any correction. `record` is its entry in run.json.

    `outcomes` are each test's, for the distinct sets, and `least_p` the smallest that each could
    give. `columns` are those of the results that do not depend on the test, with a cell for every
    set.
    """

    record: dict[str, Any]
    shown: Shown
    sets: TestableSets
    outcomes: dict[str, Outcomes]
    least_p: dict[str, float]
    columns: dict[str, NDArray[Any]]
    details: ContrastDetails

    @property
    def name(self) -> str:
        return str(self.record["name"])

    def is_listed(self, outcomes: Outcomes) -> Bools:
        """Which get a row. A ranked list without p-values has rows for its enrichment."""
        ranking = self.record["ranking"]
        if ranking and not ranking["has_p"]:
            return np.asarray(outcomes.is_tested | (outcomes.notes == ""))
        return outcomes.is_tested

    def has_row(self, test: str) -> Bools:
        """For every set."""
        return for_every_set(self.is_listed(self.outcomes[test]), self.sets.places, False)

    def log_p_of_sets(self, test: str) -> Floats:
        """For every set; NaN if it was not tested."""
        return for_every_set(self.outcomes[test].log_p, self.sets.places)

    @property
    def log_p_by_answer(self) -> dict[str, Floats]:
        """For every set, that of each test and of ENRICHMENT. Empty if no set can be tested."""
        if not self.sets:
            return {}
        by_test = {test: self.log_p_of_sets(test) for test in self.outcomes}
        return by_test | {ENRICHMENT: self.columns["enrichment_log_p"]}

    def without_rows(self, test: str) -> tuple[Ints, NDArray[np.object_], Bools]:
        """The numbers of the sets that have no row, the reasons, and which of them failed."""
        numbers, outcomes = np.flatnonzero(~self.has_row(test)), self.outcomes[test]
        places, before = self.sets.places[numbers], np.array(self.sets.reasons, object)
        is_failed = for_every_set(outcomes.is_failed, places, False)
        reasons = before[np.minimum(places, -1)]
        reasons[places >= 0] = outcomes.notes[places[places >= 0]]
        return numbers, reasons, is_failed


def for_every_set(of_distinct: NDArray[Any], places: Ints, blank: float = np.nan) -> NDArray[Any]:
    """With `blank` for those that were skipped. `places` are those of `TestableSets`."""
    return np.asarray(np.append(of_distinct, blank)[np.maximum(places, -1)])


def contrast_record(
    contrast: Contrast,
    details: ContrastDetails,
    sharing: dict[str, float],
    prior_dof: float = 0.0,
    surrogates: int = 0,
) -> dict[str, Any]:
    return {
        "name": contrast.name,
        "level": contrast.level,
        "groups": {name: [each.id for each in group] for name, group in contrast.groups.items()},
        "wording": contrast.wording and asdict(contrast.wording),
        "ranking": contrast.ranking and asdict(contrast.ranking),
        "parts": [each.name for each in contrast.directions if each.name],
        "prior_dof": prior_dof,
        "moderated_dof": details.moderated and details.moderated.dof,
        "sharing": sharing,
        "surrogates": surrogates,
        "features": int(np.isfinite(details.t).sum()),
        "residual_dof": contrast.residual_dof,
    }


def can_be_calibrated(record: Mapping[str, Any]) -> bool:
    return bool(record["sharing"]) and record["residual_dof"] >= LEAST_CALIBRATED_DOF
