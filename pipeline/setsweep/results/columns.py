"""The columns of a run's tables."""

from dataclasses import dataclass

from setsweep.plan.study import Study
from setsweep.results.census import Census
from setsweep_tasks.outcome import RELABELLINGS

KEYS = ["set", "name", "collection", "contrast", "test"]
COLUMNS = [
    *KEYS,
    "size",
    "statistic",
    "p_value",
    "log10_p",
    "p_adjusted",
    "significant",
    "effect",
    "standout",
    "theme",
    "top_features",
    "dropped",
    "note",
]
ANSWER_COLUMNS = [
    "mean_difference",
    "differing_at_least",
    "enrichment_z",
    "enrichment_p",
    "enrichment_adjusted",
    "enriched",
]
SKIPPED_COLUMNS = [*KEYS, "size", "dropped", "reason", "status"]


@dataclass(frozen=True)
class Layout:
    """What all parts of one results table must agree on.

    `tests` has the method's name for the label of each test that has rows. `extra` are the tests'
    own numeric columns, and `whole` those of them that hold whole numbers in every row.
    """

    tests: dict[str, str]
    columns: list[str]
    extra: list[str]
    whole: list[str]

    @classmethod
    def of(cls, census: Census, study: Study) -> "Layout":
        extra = [name for name, count in census.filled.items() if count]
        verdict = ["verdict"] * any(choice.method.verdict for choice in study.tests)
        optional = ["part"] * any(record["parts"] for record in census.testable)
        optional += ["enrichment_note"] * study.settings.calibrate
        optional += ["filled"] * study.store.has_fills
        return cls(
            {choice.label: choice.name for choice in study.tests if census.rows[choice.label]},
            [*COLUMNS, *sorted(extra + verdict), *ANSWER_COLUMNS, *optional],
            extra,
            [RELABELLINGS] * (census.filled[RELABELLINGS] == census.rows.total()),
        )
