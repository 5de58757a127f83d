"""Whether the chosen tests fit the design."""

from collections.abc import Sequence

from setsweep.config.choices import choose_all
from setsweep.config.settings import Design
from setsweep.design.contrasts import Contrast
from setsweep.errors import InputError, listed
from setsweep_tasks.choice import Choice
from setsweep_tasks.registry import METHODS


def choose_tests(labels: Sequence[str], budget: int, settings: Design) -> list[Choice]:
    """Refuses, by name, a test that cannot honour the design."""
    choices = choose_all(labels, budget)
    for choice in choices:
        method = choice.method
        if settings.is_model:
            _require_any_design(
                choice, "--survival" if settings.survival else "--outcome, --design or --subject"
            )
        if (settings.one_sample or settings.pair) and not method.one_sample:
            design = "pairs" if settings.pair else "one sample"
            raise InputError(
                f"The test {choice.label} compares two independent groups, so it cannot take "
                f"{design}. Choose another, such as omnibus."
            )
        is_adjusted = settings.covariate or settings.surrogates
        is_two_groups = not (settings.one_sample or settings.pair)
        if is_adjusted and is_two_groups and method.keeps_groups_apart(choice.options):
            raise InputError(
                f"The test {choice.label} rests on each group's own covariance, which adjusting "
                "for covariates or surrogates would mix. Drop those, or choose another test, "
                "such as omnibus."
            )
    return choices


def _require_any_design(choice: Choice, design: str) -> None:
    if not choice.method.any_design or choice.method.keeps_groups_apart(choice.options):
        fitting = [name for name, other in METHODS.items() if other.any_design]
        raise InputError(
            f"The test {choice.label} is defined only for plain groups, so it cannot go with "
            f"{design}. The tests that can are {listed(fitting)}; for two groups, use --group with "
            "--covariate or --pair."
        )


def require_fit(choices: Sequence[Choice], contrasts: Sequence[Contrast]) -> None:
    """What only the contrasts show: an average of groups, or several variances."""
    uneven = next((contrast for contrast in contrasts if not contrast.has_one_variance), None)
    for choice in choices:
        if any(contrast.wording for contrast in contrasts):
            _require_any_design(choice, "an average of groups")
        if uneven and not (choice.is_relabelled or choice.method.has_sandwich(choice.options)):
            raise InputError(
                f"{uneven.name} varies both within and between subjects, so their estimates differ "
                f"in variance. {choice.label} assumes one variance, and its p-values would be too "
                "small. Use omnibus, or add --null permutation."
            )
