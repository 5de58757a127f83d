"""What the results themselves give reason to warn of."""

from setsweep.errors import counted, examples
from setsweep.plan.feature_notes import warn_of_few_samples
from setsweep.plan.study import Study
from setsweep.results.census import Census
from setsweep.results.correction import NAMES, Correction
from setsweep_tasks.kernels.loading import kernel_in_use, why_slower


def warn_of_results(census: Census, correction: Correction, study: Study) -> None:
    if study.is_screen and not study.is_moderated:  # any other run has said so already
        could_be = {r["name"]: r["residual_dof"] for r in census.testable if r["prior_dof"]}
        warn_of_few_samples(could_be, study.store, study.notes)
    _warn_of_tests(study)
    _warn_of_floors(census, correction, study)
    if study.is_moderated:
        _warn_of_unmoderated(census, study)
    if failed := census.failures.total():
        study.notes.warn(
            f"{counted(failed, 'test')} failed, of the sets "
            f"{examples(study.matched.ids[number] for number in census.failed_sets)} "
            f"({next(iter(census.failures))}). skipped.tsv lists them; they are outside the "
            "correction."
        )


def _warn_of_unmoderated(census: Census, study: Study) -> None:
    for choice in study.tests:
        if not choice.method.moderates(choice.options):
            study.notes.warn(
                f"{choice.label} cannot borrow variance across features, so its p-values are not "
                "moderated. Those of omnibus and simes are."
            )
    if least := [record["name"] for record in census.testable if record["residual_dof"] < 2]:
        study.notes.warn(
            f"{examples(least)}: with 1 degree of freedom, as from two pairs, p-values rest almost "
            "wholly on the variance prior. Take them as a ranking."
        )
    for record in census.testable:
        if not record["prior_dof"]:
            study.notes.warn(
                f"{record['name']} was not moderated: its features are too few, or their "
                "variances too unlike, to learn from."
            )


def _warn_of_tests(study: Study) -> None:
    choices, notes = study.tests, study.notes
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
    sizes = [each.reduction.groups.sizes for each in study.contrasts if not each.ranking]
    if any(c.name == "omnibus" for c in choices) and any(max(s) > 2 * min(s) for s in sizes):
        notes.remark(
            "One group is over twice the other's size. omnibus allows for unequal variances; if "
            "the groups' correlations may differ much too, confirm with --test omnibus-unbalanced."
        )


def _warn_of_floors(census: Census, correction: Correction, study: Study) -> None:
    for test in sorted({test for test, _ in census.floors}):
        notes = {note: count for (its, note), count in census.floors.items() if its == test}
        study.notes.warn(
            f"{test}: {counted(sum(notes.values()), 'p-value')} {min(notes)}. They are upper "
            "bounds, and do not rank those sets."
        )
    for (test, _), steps in sorted(correction.steps.items()):
        floor, lone, count = (
            census.least_p.get(test, 0),
            steps.family.lone_level,
            steps.family.count,
        )
        if floor > lone:
            is_hopeless = floor > lone * count or correction.rule.is_family_wise
            reach = (
                "cannot pass"
                if is_hopeless
                else f"can only, if {int(floor / lone) + 1:,} sets reach it, pass"
            )
            study.notes.warn(
                f"{test}: the smallest possible p-value, {floor:.2g}, {reach} the "
                f"{NAMES[correction.rule.correction]} correction of {counted(count, 'test')}."
            )
