"""The table of results, and that of the sets that were not tested."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from setsweep.plan.study import Study
from setsweep.readers.sets.collection import NamedSet
from setsweep.results import correction
from setsweep.results.calibration import AT_FLOOR, Calibration
from setsweep.results.correction import Rule
from setsweep.results.findings import Findings
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.choice import Choice
from setsweep_tasks.outcome import RELABELLINGS, Outcomes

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
_OPTIONAL = ["part", "enrichment_note"]
SKIPPED_COLUMNS = [*KEYS, "size", "dropped", "reason", "status"]

_Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class _Block:
    """The rows of one contrast and test, by the numbers of their sets."""

    findings: Findings
    test: str
    numbers: Ints

    @property
    def outcomes(self) -> Outcomes:
        return self.findings.outcomes[self.test].at(self.findings.sets.places[self.numbers])


class _Rows:
    """The blocks' rows, one block after another."""

    def __init__(self, blocks: Sequence[_Block], sets: Sequence[NamedSet]) -> None:
        self.blocks, self._sets = blocks, sets
        self.numbers = np.concatenate([block.numbers for block in blocks], dtype=np.int32)
        self.owners = np.repeat(
            np.arange(len(blocks), dtype=np.int32), [len(block.numbers) for block in blocks]
        )

    def texts(self, column: str) -> tuple[list[str], Ints]:
        """A key column's texts, and each row's place among them."""
        if column in ("contrast", "test"):
            labels = (b.test if column == "test" else b.findings.contrast.name for b in self.blocks)
            return list(labels), self.owners
        field = "id" if column == "set" else column
        return [getattr(entry, field) for entry in self._sets], self.numbers

    def ranks(self, column: str) -> Ints:
        texts, places = self.texts(column)
        ranks = {text: rank for rank, text in enumerate(sorted(set(texts)))}
        return np.array([ranks[text] for text in texts], np.int32)[places]

    def keys(self, order: Ints) -> _Columns:
        """With the sizes."""
        texts = {column: self.texts(column) for column in KEYS}
        named = {name: np.array(labels, object)[at[order]] for name, (labels, at) in texts.items()}
        size = self.gathered(block.findings.sets.sizes for block in self.blocks)[order]
        listed = np.array([len(entry.members) for entry in self._sets])
        return named | {"size": size, "dropped": listed[self.numbers[order]] - size}

    def gathered(self, of_every_set: Iterable[NDArray[Any]]) -> NDArray[Any]:
        pairs = zip(of_every_set, self.blocks, strict=True)
        return np.concatenate([cells[block.numbers] for cells, block in pairs])


def skipped_table(findings: Sequence[Findings], sets: Sequence[NamedSet]) -> pd.DataFrame:
    blocks, reasons, failures = [], [], []
    for each in findings:
        before = Outcomes.joined([Outcomes.skipped(reason, 1) for reason in each.sets.reasons])
        for test, outcomes in each.outcomes.items():
            every = Outcomes.joined([outcomes, before]).at(each.sets.places)
            blocks.append(_Block(each, test, numbers := np.flatnonzero(~each.is_listed(every))))
            reasons.append(every.notes[numbers])
            failures.append(every.is_failed[numbers])
    rows = _Rows(blocks, sets)
    order = np.lexsort((rows.numbers, rows.owners // len(findings[0].outcomes)))
    status = np.array(["skipped", "failed"], object)[np.concatenate(failures).astype(int)]
    columns = rows.keys(order) | {"reason": np.concatenate(reasons)[order], "status": status[order]}
    return pd.DataFrame({name: columns[name] for name in SKIPPED_COLUMNS})


def results_table(
    findings: Sequence[Findings], study: Study, rule: Rule, calibration: Calibration | None
) -> tuple[pd.DataFrame, Ints] | None:
    """With the number of each row's set, and no themes yet. None if no set was tested.

    The findings' `columns` are used up, since a screen has no room for both.
    """
    sets, choices = study.matched.sets, study.tests
    blocks = [_tested(each, test) for each in findings if each.sets for test in each.outcomes]
    if not (blocks := [block for block in blocks if len(block.numbers)]):
        return None
    rows, outcomes = _Rows(blocks, sets), Outcomes.joined([block.outcomes for block in blocks])
    # By names and not by the files' order, so that the order of sets changes nothing.
    names = [rows.ranks(column) for column in ("set", "collection", "contrast", "test")]
    z = rows.gathered(block.findings.columns["enrichment_z"] for block in blocks)
    order = np.lexsort(
        [*names, np.where(outcomes.is_tested, 0, -np.abs(z)), outcomes.log_p / np.log(10)]
    )
    families = rule.family_codes(tests=names[3], collections=names[1])
    outcomes = outcomes.at(order)
    columns = rows.keys(order) | _of_tests(outcomes, families[order], rule)
    extra = {name: cells for name, cells in outcomes.columns.items() if not np.isnan(cells).all()}
    if RELABELLINGS in extra and not np.isnan(extra[RELABELLINGS]).any():
        extra[RELABELLINGS] = extra[RELABELLINGS].astype(int)
    extra |= _verdicts(columns, outcomes, choices)
    del names, families, outcomes, columns["level"]
    answers = _answers(findings, study, rule, calibration)
    for name in {name for each in answers.values() for name in each}:
        blank = np.full(len(sets), "", object)  # only `part` is lacking in some contrasts
        each = (answers[block.findings.contrast.name].get(name, blank) for block in blocks)
        columns[name] = rows.gathered(each)[order]
        for spent in answers.values():
            spent.pop(name, None)
    columns |= extra | {"theme": np.full(len(order), "", object)}
    wanted = [*COLUMNS, *sorted(extra), *ANSWER_COLUMNS, *filter(columns.__contains__, _OPTIONAL)]
    return pd.DataFrame({name: columns[name] for name in wanted}, copy=False), rows.numbers[order]


def _tested(findings: Findings, test: str) -> _Block:
    places = findings.sets.places
    numbers = np.flatnonzero(places >= 0)
    return _Block(
        findings, test, numbers[findings.is_listed(findings.outcomes[test])[places[numbers]]]
    )


def _of_tests(outcomes: Outcomes, families: Ints, rule: Rule) -> _Columns:
    p = correction.p_values(outcomes.log_p)
    decided, adjusted, levels = rule.applied(p, families)
    return {
        "statistic": outcomes.statistic + 0.0,
        "p_value": p,
        "log10_p": outcomes.log_p / np.log(10) + 0.0,
        "p_adjusted": adjusted,
        "significant": decided,
        "level": levels,
        "note": outcomes.notes,
    }


def _verdicts(columns: _Columns, outcomes: Outcomes, choices: Sequence[Choice]) -> _Columns:
    verdicts: _Columns = {}
    for choice in choices:
        if verdict := choice.method.verdict:
            cells = verdicts.setdefault("verdict", np.full(len(outcomes), "", object))
            for row in np.flatnonzero(columns["significant"] & (columns["test"] == choice.label)):
                cells[row] = verdict(outcomes[int(row)].columns, columns["level"][row])
    return verdicts


def _answers(
    findings: Sequence[Findings], study: Study, rule: Rule, calibration: Calibration | None
) -> dict[str, _Columns]:
    """By contrast. Enrichment is one family over all sets that it can test, whichever tests took
    them."""
    answers = {each.contrast.name: each.columns for each in findings if each.sets}
    p: Floats = correction.p_values(
        np.array([columns.pop("enrichment_log_p") for columns in answers.values()])
    )
    families = np.broadcast_to(study.families, p.shape)
    is_enriched, adjusted, _ = rule.applied(p, families)
    ways, notes = np.array(["", "up", "down"], object), np.array(["", AT_FLOOR], object)
    for number, each in enumerate(each for each in findings if each.sets):
        columns, is_at_floor = each.columns, np.zeros(p.shape[1], bool)
        z = columns["enrichment_z"]
        if calibration and each.can_be_calibrated:
            adjusted[number], is_at_floor = calibration.improved(
                adjusted[number], z, each.sets.sizes, study.families
            )
            is_enriched[number] |= adjusted[number] <= rule.alpha
        columns["enrichment_p"], columns["enrichment_adjusted"] = p[number], adjusted[number]
        columns["enriched"] = ways[is_enriched[number] * (1 + (z < 0))]
        if study.settings.calibrate:
            columns["enrichment_note"] = notes[is_at_floor.astype(int)]
    return answers
