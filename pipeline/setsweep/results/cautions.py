"""What the results themselves give reason to warn of."""

from collections.abc import Sequence

import pandas as pd

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep.results.correction import NAMES, Rule, lone_level
from setsweep.results.findings import Findings
from setsweep_tasks.choice import Choice
from setsweep_tasks.kernels.loading import kernel_in_use, why_slower
from setsweep_tasks.outcome import AT_FLOOR


def count_failures(skipped: pd.DataFrame, notes: Notes) -> int:
    failed = skipped[skipped["status"] == "failed"]
    if len(failed):
        notes.warn(
            f"{counted(len(failed), 'test')} failed, of the sets "
            f"{examples(failed['set'].unique())} ({failed['reason'].iloc[0]}). skipped.tsv lists "
            "them; they are outside the correction."
        )
    return len(failed)


def note_unmoderated(choices: Sequence[Choice], findings: Sequence[Findings], notes: Notes) -> None:
    """For a run that is moderated."""
    for choice in choices:
        if not choice.method.moderates(choice.options):
            notes.warn(
                f"{choice.label} cannot borrow variance across features, so its p-values are not "
                "moderated. Those of omnibus and simes are."
            )
    tested = [each.contrast for each in findings if each.sets]
    if least := [contrast.name for contrast in tested if contrast.reduction.groups.dof < 2]:
        notes.warn(
            f"{examples(least)}: with 1 degree of freedom, as from two pairs, p-values rest almost "
            "wholly on the variance prior. Take them as a ranking."
        )
    for each in findings:
        if each.sets and not each.prior_dof:
            notes.warn(
                f"{each.contrast.name} was not moderated: its features are too few, or their "
                "variances too unlike, to learn from."
            )


def warn_of_tests(
    table: pd.DataFrame,
    findings: Sequence[Findings],
    choices: Sequence[Choice],
    rule: Rule,
    notes: Notes,
) -> None:
    for choice in choices:
        if choice.method.caveat and not choice.is_relabelled:
            notes.warn(
                f"{choice.label} {choice.method.caveat}: some of its discoveries may be false. "
                "Check with `setsweep audit`, or use --null permutation."
            )
    if any(c.name.startswith("omnibus") for c in choices) and (reason := why_slower()):
        how_much = "several times" if kernel_in_use() == "NumPy" else "somewhat"
        notes.remark(
            f"omnibus is {how_much} slower than it could be, with the same results, since {reason}."
        )
    sizes = [each.contrast.reduction.groups.sizes for each in findings if not each.contrast.ranking]
    if any(c.name == "omnibus" for c in choices) and any(max(s) > 2 * min(s) for s in sizes):
        notes.remark(
            "One group is over twice the other's size. omnibus allows for unequal variances; if "
            "the groups' correlations may differ much too, confirm with --test omnibus-unbalanced."
        )
    floors = [note for note in table["note"].unique() if note.startswith(AT_FLOOR)]
    at_floor = table.loc[table["note"].isin(floors), ["test", "note"]]
    for test, rows in at_floor.groupby("test"):
        notes.warn(
            f"{test}: {counted(len(rows), 'p-value')} {rows['note'].iloc[0]}. They are upper "
            "bounds, and do not rank those sets."
        )
    least = {choice.label: _floor(choice, findings) for choice in choices}
    for places in rule.families(table) if any(least.values()) else ():
        test = table["test"].iloc[places[0]]
        floor = least[test]
        lone, last = (
            lone_level(len(places), rule.correction, rule.alpha) * k for k in (1, len(places))
        )
        if floor > lone:
            is_hopeless = floor > last or rule.is_family_wise
            reach = (
                "cannot pass"
                if is_hopeless
                else f"can only, if {int(floor / lone) + 1:,} sets reach it, pass"
            )
            notes.warn(
                f"{test}: the smallest possible p-value, {floor:.2g}, {reach} the "
                f"{NAMES[rule.correction]} correction of {counted(len(places), 'test')}."
            )


def _floor(choice: Choice, findings: Sequence[Findings]) -> float:
    if budget := choice.budget if choice.is_relabelled else choice.options.get("shuffles"):
        return min(
            each.contrast.shuffles(seed=0).smallest_p(budget) for each in findings if each.sets
        )
    return 1 / (draws + 1) if (draws := choice.options.get("draws")) else 0.0
