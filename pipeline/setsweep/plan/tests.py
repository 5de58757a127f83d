"""Whether the chosen tests fit the design."""

from collections.abc import Sequence

from setsweep.config.choices import choose_all
from setsweep.config.settings import Design
from setsweep.errors import InputError
from setsweep_tasks.choice import Choice


def choose_tests(labels: Sequence[str], budget: int, settings: Design) -> list[Choice]:
    """Refuses, by name, a test that cannot honour the design."""
    choices = choose_all(labels, budget)
    for choice in choices:
        if (settings.one_sample or settings.pair) and not choice.method.one_sample:
            design = "pairs" if settings.pair else "one sample"
            raise InputError(
                f"The test {choice.label} compares two independent groups, so it cannot take "
                f"{design}. Choose another, such as omnibus."
            )
        is_adjusted = settings.covariate or settings.surrogates
        is_two_groups = not (settings.one_sample or settings.pair)
        if is_adjusted and is_two_groups and choice.method.keeps_groups_apart(choice.options):
            raise InputError(
                f"The test {choice.label} rests on each group's own covariance, which adjusting "
                "for covariates or surrogates would mix. Drop those, or choose another test, "
                "such as omnibus."
            )
    return choices
