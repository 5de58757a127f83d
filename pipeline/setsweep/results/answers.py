"""The answers that do not depend on the test: how much of a set differs, and whether it moves more
than the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from setsweep.readers.sets.collection import NamedSet
from setsweep.results import correction
from setsweep.results.correction import Rule
from setsweep.results.findings import Findings, SetEnrichment
from setsweep_tasks.features.bounds import differing_at_least, least_ranks

ANSWER_COLUMNS = [
    "mean_difference",
    "differing_at_least",
    "enrichment_z",
    "enrichment_p",
    "enrichment_adjusted",
    "enriched",
]
_KEYS = ["contrast", "collection", "set"]


def with_answers(
    table: pd.DataFrame, findings: Sequence[Findings], sets: Sequence[NamedSet], rule: Rule
) -> pd.DataFrame:
    """Enrichment is one family over all sets that it can test, whichever tests took them."""
    answers = pd.concat(
        [_answers(each, sets, rule.alpha) for each in findings if each.sets.rows], ignore_index=True
    )
    tested = answers[answers["enrichment_p"].notna()].assign(test="")
    adjusted, is_enriched = np.full(len(answers), np.nan), np.zeros(len(answers), bool)
    for places in rule.families(tested):
        rows, p = tested.index[places], tested["enrichment_p"].to_numpy()[places]
        is_enriched[rows], adjusted[rows] = correction.correct(p, rule.correction, rule.alpha)
    answers["enrichment_adjusted"] = adjusted
    answers["enriched"] = np.where(
        is_enriched, np.where(answers["enrichment_z"] < 0, "down", "up"), ""
    )
    return table.merge(answers[_KEYS + ANSWER_COLUMNS], "left", _KEYS)


def _answers(findings: Findings, sets: Sequence[NamedSet], alpha: float) -> pd.DataFrame:
    testable, details = findings.sets, findings.details
    distinct = list(testable.rows.values())
    ranks = least_ranks(np.exp(findings.moderated.log_p), alpha)
    bounds = dict(zip(testable.rows, differing_at_least(ranks, distinct).tolist(), strict=True))
    means = {key: float(details.difference[rows].mean()) for key, rows in testable.rows.items()}
    entries = [(sets[number], key) for number, key in testable.keys.items()]
    untested = SetEnrichment(np.nan, np.nan, np.nan)
    z, log_p, _ = np.array(
        [findings.enrichments.get((entry.collection, key), untested) for entry, key in entries]
    ).T
    return pd.DataFrame(
        {
            "contrast": findings.contrast.name,
            "collection": [entry.collection for entry, _ in entries],
            "set": [entry.id for entry, _ in entries],
            "mean_difference": [means[key] for _, key in entries],
            "differing_at_least": [bounds[key] for _, key in entries],
            "enrichment_z": z + 0.0,
            "enrichment_p": correction.p_values(log_p),
        }
    )
