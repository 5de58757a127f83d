"""What the flags ask: the terms of a linear model, and the one that each contrast tests.

Groups, one sample, an outcome, survival and a formula are all ways to write that model. A new kind
of design is added here. Several outcomes come here one at a time.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

from setsweep.config.settings import Design
from setsweep.design.averages import Side, sides_of
from setsweep.design.contrasts import Sample, SampleGroups, split_by
from setsweep.design.controls import note_controls_first
from setsweep.design.events import event_column
from setsweep.design.formula import Factor, Term, distinct, find_term, label, parse_formula
from setsweep.design.survival import time_factor
from setsweep.design.variables import AS_FACTOR, DesignInputs
from setsweep.errors import InputError, counted, examples, suggestion
from setsweep.readers.samples.table import SampleTable

_MOST_GROUPS_UNASKED = 20


@dataclass(frozen=True)
class Question:
    """Does the `tested` one of a model's `terms` matter, in the samples of `groups`? The intercept
    is the term without factors. With `levels`, only those of a factor are compared: one side minus
    the other."""

    name: str
    terms: Sequence[Term]
    tested: Term
    groups: SampleGroups
    levels: tuple[Side, Side] | None = None

    @property
    def compared(self) -> list[str]:
        return list(dict.fromkeys(itertools.chain(*self.levels or ())))

    @property
    def has_average(self) -> bool:
        return any(len(side) > 1 for side in self.levels or ())


def named_columns(settings: Design, table: SampleTable | None = None) -> list[tuple[str, str]]:
    """The columns of the sample table that flags name, each with its flag."""
    has_groups = not (
        settings.one_sample or settings.outcome or settings.survival or settings.design
    )
    time, event = settings.survival or ("", "")
    named = [
        *((name, "--survival") for name in (time, event_column(event, table)[0])),
        (has_groups and settings.group, "--group (or test against zero with --one-sample)"),
        *((name, "--outcome") for name in settings.outcomes),
        *((typed.removesuffix(AS_FACTOR), "--covariate") for typed in settings.covariate),
        (settings.pair, "--pair"),
        (settings.subject, "--subject"),
        (settings.strata, "--strata"),
    ]
    return [(name, flag) for name, flag in named if name]


def model_terms(inputs: DesignInputs) -> list[Term]:
    """Those of the formula, the outcome or the group, and then the covariates."""
    settings, table, has_intercept = inputs.settings, inputs.table, True
    terms: list[Term] = []
    if settings.design:
        terms, has_intercept = parse_formula(settings.design, table)
        if not terms:
            raise InputError("The design has no terms. To test the mean, use --one-sample.")
    elif settings.outcome:
        terms = [(_outcome(settings.outcomes[0], inputs),)]
    elif settings.survival:
        strata = [table.header(settings.strata, "--strata")] if settings.strata else []
        terms = [(time_factor(inputs),), *((Factor(name, "factor"),) for name in strata)]
    elif not settings.one_sample:
        terms = [(Factor(table.header(settings.group, "--group"), "factor"),)]
    covariates = [_covariate(typed, terms, inputs) for typed in settings.covariate]
    terms = distinct([*terms, *filter(None, covariates)])
    # The indicators of a term without numbers add up to the intercept.
    if not has_intercept and not any(all(map(inputs.levels, term)) for term in terms):
        raise InputError(
            f"--design {settings.design!r} has no intercept, which would force every feature "
            "through zero. setsweep always fits one: drop the 0 or the -1."
        )
    return terms


def _outcome(typed: str, inputs: DesignInputs) -> Factor:
    name = inputs.table.header(typed, "--outcome")
    if levels := inputs.levels(Factor(name)):
        raise InputError(
            f"The outcome {name!r} has {examples(levels)}, not numbers. "
            f"To compare its levels use --group, or --design '~ {name}' to ask if any differs."
        )
    return Factor(name)


def _covariate(typed: str, terms: list[Term], inputs: DesignInputs) -> Term:
    """The term that a --covariate adds; none if the formula's `terms` adjust for it already."""
    name = typed.removesuffix(AS_FACTOR)
    covariate = Factor(inputs.table.header(name, "--covariate"), "factor" * (name != typed))
    alike = [term[0] for term in terms if [f.column for f in term] == [covariate.column]]
    if alike and alike[0] in terms[0] and not inputs.settings.design:
        raise InputError(f"The covariate {name!r} is the column that is tested. Drop it.")
    if any(map(inputs.levels, alike)):
        return ()
    if alike and covariate.function:
        raise InputError(
            f"The design has {alike[0]} as a number, and --covariate {typed} has it as levels. "
            f"For levels, write factor({name}) in the design; else drop the covariate."
        )
    return () if any(factor.degrees for factor in alike) else (covariate,)


def questions_of(terms: list[Term], samples: list[Sample], inputs: DesignInputs) -> list[Question]:
    """One for each contrast of the run, before --within divides them."""
    settings, everyone = inputs.settings, {"all": samples}
    if settings.design:
        return _of_formula(terms, everyone, inputs)
    if settings.outcome:
        return [Question(settings.outcomes[0], terms, terms[0], everyone)]
    if settings.survival:
        return [Question("survival", terms, terms[0], everyone)]
    if settings.one_sample:
        return [Question("mean vs 0", terms, (), everyone)]
    groups = split_by(samples, inputs.table.column(settings.group, "--group"))
    questions = []
    for a, b in _groups_to_compare(sorted(groups), inputs):
        first, second = sides_of((a, b), groups)
        own = {name: groups[name] for name in (*first, *second)}
        questions.append(Question(f"{a} vs {b}", terms, terms[0], own, (first, second)))
    return questions


def _groups_to_compare(names: list[str], inputs: DesignInputs) -> list[tuple[str, str]]:
    """Those of --contrast, or each with the --reference, or else every two."""
    settings = inputs.settings
    where = f"The column {settings.group!r} of {inputs.table.source}"
    if len(names) < 2:
        raise InputError(
            f"{where} has {counted(len(names), 'group')} among the data's samples: "
            f"{examples(names)}. A comparison needs two; to test one against zero, use "
            "--one-sample."
        )
    for name in _named_levels(settings, names):
        if name not in names:
            raise InputError(f"{where} has no group {name!r}. {suggestion(name, names)}")
    if settings.reference is not None:
        return [(name, settings.reference) for name in names if name != settings.reference]
    for a, b in settings.contrast:
        if (b, a) in settings.contrast:
            raise InputError(
                f"The contrast {a} {b} is given both ways round. Compare two groups once."
            )
    if settings.contrast:
        return list(dict.fromkeys(settings.contrast))
    if len(names) > _MOST_GROUPS_UNASKED:
        raise InputError(
            f"{where} has {len(names)} groups: {examples(names)}. Name the right column with "
            "--group, a control with --reference, or the comparisons with --contrast A B."
        )
    pairs = list(itertools.combinations(names, 2))
    note_controls_first(pairs, inputs.notes)
    return pairs


def _named_levels(settings: Design, levels: list[str]) -> list[str]:
    sides = (side for pair in settings.contrast for side in sides_of(pair, levels))
    named = [settings.reference, *itertools.chain(*sides)]
    return [level for level in named if level is not None]


def _of_formula(terms: list[Term], everyone: SampleGroups, inputs: DesignInputs) -> list[Question]:
    """One for each --term, or for each two of its levels that --contrast or --reference name."""
    settings, table = inputs.settings, inputs.table
    typed_terms = parse_formula(settings.design or "", table).terms
    if not settings.term and len(typed_terms) > 1:
        choices = examples(map(label, typed_terms), 12)
        raise InputError(f"Say which term to test, with --term: {choices}.")
    names = {find_term(text, terms, table): text.replace("`", "").strip() for text in settings.term}
    names = names or {typed_terms[0]: label(typed_terms[0])}
    factors = list(itertools.chain(*names))
    levels = [level for factor in factors for level in inputs.levels(factor)]
    for level in filter(None, _named_levels(settings, levels)):
        _require_level(level, factors, inputs)
    whole = [Question(name, terms, term, everyone) for term, name in names.items()]
    questions = [each for term in whole for each in _by_levels(term, inputs) or [term]]
    compared = {question.levels for question in questions}
    for a, b in (pair for pair in settings.contrast if sides_of(pair, levels) not in compared):
        raise InputError(
            f"--contrast {a} {b} needs a --term that is one factor with both levels. Check them."
        )
    if len({question.name for question in questions}) == len(questions):
        return questions
    return [replace(q, name=f"{label(q.tested)}: {q.name}") if q.levels else q for q in questions]


def _require_level(level: str, factors: list[Factor], inputs: DesignInputs) -> None:
    if level not in (levels := [known for factor in factors for known in inputs.levels(factor)]):
        advice = suggestion(level, levels) if levels else "Drop --contrast or --reference."
        for name in (f.column for f in factors if level in inputs.table.columns[f.column]):
            advice = f"{name} is taken as a number. To compare its levels, write factor({name})."
        raise InputError(f"No factor of the tested terms has the level {level!r}. {advice}")


def _by_levels(whole: Question, inputs: DesignInputs) -> list[Question]:
    """With --contrast or --reference, a factor's levels are compared inside the whole model."""
    levels = inputs.levels(whole.tested[0]) if len(whole.tested) == 1 else []
    asked = inputs.settings.contrast or [(each, inputs.settings.reference or "") for each in levels]
    each = (
        replace(whole, name=f"{a} vs {b}", levels=sides_of((a, b), levels))
        for a, b in dict.fromkeys(asked)
        if a != b
    )
    return [question for question in each if set(question.compared) <= set(levels)]
