"""The linear model that the settings describe, and the terms to test in it."""

import itertools
from dataclasses import replace

from setsweep.config.settings import Design
from setsweep.errors import InputError, examples, suggestion
from setsweep.plan.covariates import column_of, numbers_in
from setsweep.plan.formula import Factor, Formula, Term, distinct, find_term, label, parse_formula
from setsweep.plan.model import Question
from setsweep.readers.samples.table import BLANKS, SampleTable


def model_terms(settings: Design, table: SampleTable) -> list[Term]:
    """Those of the formula, the outcome or the group, and then the covariates."""
    formula = Formula([], has_intercept=True)
    if settings.design:
        formula = parse_formula(settings.design, table)
        if not formula.terms:
            raise InputError("The design has no terms. To test the mean, use --one-sample.")
    elif settings.outcome:
        formula.terms.append((_outcome(settings.outcome, table),))
    elif not settings.one_sample:
        formula.terms.append((Factor(table.header(settings.group, "--group"), "factor"),))
    covariates = [_covariate(typed, formula, settings, table) for typed in settings.covariate]
    terms = distinct([*formula.terms, *filter(None, covariates)])
    # The levels of a term without numbers add up to the intercept.
    spans_intercept = (all(levels_of(factor, table) for factor in term) for term in terms)
    if not formula.has_intercept and not any(spans_intercept):
        raise InputError(
            f"--design {settings.design!r} has no intercept, which would force every feature "
            "through zero. setsweep always fits one: drop the 0 or the -1."
        )
    return terms


def _covariate(typed: str, formula: Formula, settings: Design, table: SampleTable) -> Term:
    """Empty if the formula adjusts for it already."""
    name = column_of(typed)
    covariate = Factor(table.header(name, "--covariate"), "factor" * (name != typed))
    alike = [t[0] for t in formula.terms if [factor.column for factor in t] == [covariate.column]]
    if alike and settings.is_model and not settings.design:
        raise InputError(f"The covariate {name!r} is the column that is tested. Drop it.")
    if any(levels_of(factor, table) for factor in alike):
        return ()
    if alike and covariate.function:
        raise InputError(
            f"The design has {alike[0]} as a number, and --covariate {typed} has it as levels. "
            f"For levels, write factor({name}) in the design; else drop the covariate."
        )
    return () if any(factor.degrees for factor in alike) else (covariate,)


def _outcome(typed: str, table: SampleTable) -> Factor:
    name = table.header(typed, "--outcome")
    if numbers_in(name, table, f"--group {name}") is None:
        raise InputError(
            f"The outcome {name!r} has {examples(sorted(set(table.columns[name])))}, not numbers. "
            f"To compare its levels use --group, or --design '~ {name}' to ask if any differs."
        )
    return Factor(name)


def questions_of(terms: list[Term], settings: Design, table: SampleTable) -> list[Question]:
    """For an outcome or a formula."""
    if settings.outcome:
        return [Question(settings.outcome, terms, terms[0])]
    own = parse_formula(settings.design or "", table).terms
    if not settings.term and len(own) > 1:
        raise InputError(f"Say which term to test, with --term: {examples(map(label, own), 12)}.")
    named = {
        find_term(typed, terms, table): typed.replace("`", "").strip() for typed in settings.term
    }
    whole = [
        Question(name, terms, term) for term, name in (named or {own[0]: label(own[0])}).items()
    ]
    for level in filter(None, [settings.reference, *itertools.chain(*settings.contrast)]):
        _require_level(level, [f for each in whole for f in each.term], table)
    questions = [pair for each in whole for pair in _in_pairs(each, settings, table) or [each]]
    compared = {question.pair for question in questions}
    for a, b in (pair for pair in settings.contrast if pair not in compared):
        raise InputError(
            f"--contrast {a} {b} needs a --term that is one factor with both levels. Check them."
        )
    if len({question.name for question in questions}) < len(questions):
        return [replace(q, name=f"{label(q.term)}: {q.name}") if q.pair else q for q in questions]
    return questions


def levels_of(factor: Factor, table: SampleTable) -> list[str]:
    """None for a number."""
    is_text = not factor.function and numbers_in(factor.column, table, f"factor({factor})") is None
    cells = table.columns[factor.column] if is_text or factor.function == "factor" else []
    return sorted(set(cells) - BLANKS)


def _require_level(level: str, factors: list[Factor], table: SampleTable) -> None:
    if level not in (levels := [own for factor in factors for own in levels_of(factor, table)]):
        advice = suggestion(level, levels) if levels else "Drop --contrast or --reference."
        for name in (f.column for f in factors if level in table.columns[f.column]):
            advice = f"{name} is taken as a number. To compare its levels, write factor({name})."
        raise InputError(f"No factor of the tested terms has the level {level!r}. {advice}")


def _in_pairs(whole: Question, settings: Design, table: SampleTable) -> list[Question]:
    """With --contrast or --reference, a factor's levels are compared inside the whole model."""
    levels = levels_of(whole.term[0], table) if len(whole.term) == 1 else []
    asked = settings.contrast or [(level, settings.reference or "") for level in levels]
    pairs = [(a, b) for a, b in dict.fromkeys(asked) if a != b and {a, b} <= set(levels)]
    return [Question(f"{a} vs {b}", whole.terms, whole.term, (a, b)) for a, b in pairs]
