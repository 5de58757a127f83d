"""Each test for one pair of samples, in the manner of `scipy.stats`.

There is a function for every test that ``setsweep tests`` lists, with ``_`` for ``-``::

    stats.omnibus(x, y)
    stats.cq(x, y, variance="pooled")
    stats.finite_t(x)

They run the same code as the sweep.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from setsweep.config.choices import choose
from setsweep.config.loading import load
from setsweep.config.settings import DEFAULT_BUDGET, Testing
from setsweep.errors import InputError, counted
from setsweep.execution.blas import one_blas_thread
from setsweep.results.correction import p_values
from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.engines.method import Method
from setsweep_tasks.registry import METHODS

_USAGE = """
Parameters
----------
x, y
    Samples in rows and features in columns. Without `y`, the mean of `x` is tested.
difference
    The mean of `x` minus that of `y` under the null: a number, or one for each feature.
null, permutations
    With ``null="permutation"``, the p-value comes from at most so many relabellings.
seed
    Of every random draw.
"""


@dataclass(frozen=True)
class Result:
    """The result of one test.

    Attributes
    ----------
    statistic, pvalue
        The p-value is never 0; where it would underflow, `log10_p` still holds it.
    log10_p
        Its logarithm.
    size
        The number of features tested. Constant ones are left out.
    note
        What else there is to know, such as that the p-value is at its floor.
    details
        The test's further columns, such as ``relative_error``. A ``verdict`` is at the level 0.05.
    """

    statistic: float
    pvalue: float
    log10_p: float
    size: int
    note: str
    details: dict[str, float | str]


def _matrix(values: ArrayLike, name: str) -> Floats:
    try:
        array: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a table of numbers: {error}") from None
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{name} has the shape {array.shape}. Give samples in rows and features in columns."
        )
    array = array.reshape(len(array), -1)
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"{name}[{row}, {column}] is {array[row, column]}. Drop that sample or feature."
        )
    return np.asarray(array)


def _samples(x: ArrayLike, y: ArrayLike | None, difference: ArrayLike) -> Samples:
    groups = [_matrix(x, "x")] if y is None else [_matrix(x, "x"), _matrix(y, "y")]
    size = groups[0].shape[1]
    if groups[-1].shape[1] != size:
        raise InputError(
            f"x has {size} columns and y has {groups[-1].shape[1]}. Put the features in columns."
        )
    columns = [list(getattr(values, "columns", ())) for values in (x, y)]
    if all(columns) and columns[0] != columns[1]:
        raise InputError(
            "x and y have different columns. Give the same features in the same order."
        )
    shift = _matrix(np.atleast_1d(difference), "difference").ravel()
    if len(shift) not in (1, size):
        raise InputError(
            f"difference has {len(shift)} values. Give one, or one for each of {size} features."
        )
    values = np.concatenate(groups).T
    return Reduction(Groups(*map(len, groups))).apply(values, shift)


def _function(method: Method) -> Callable[..., Result]:
    def test(
        x: ArrayLike,
        y: ArrayLike | None = None,
        *,
        difference: ArrayLike = 0.0,
        null: Literal["analytic", "permutation"] = "analytic",
        permutations: int = DEFAULT_BUDGET,
        seed: int = 0,
        **options: Any,
    ) -> Result:
        settings = load(Testing, None, {"null": null, "permutations": permutations, "seed": seed})
        choice = choose(method.name, method.name, options, settings.budget)
        if y is None and not method.one_sample:
            raise InputError(f"{method.name} compares two groups. Give y.")
        samples = _samples(x, y, difference)
        kept = Samples(samples.values[samples.varies()], samples.groups)
        if not kept.size:
            raise InputError("No feature varies within the groups, so there is nothing to test.")
        with one_blas_thread():
            (outcome,) = choice.run(Batch.of(kept, Shuffles(kept.groups, settings.seed)))
        if outcome.status != "tested":
            raise InputError(f"{method.name} cannot test these data: {outcome.note}.")
        dropped = samples.size - kept.size
        notes = [outcome.note, f"{counted(dropped, 'constant feature')} left out" * bool(dropped)]
        p, details = (
            float(p_values(np.array(outcome.log_p))),
            dict[str, float | str](outcome.columns),
        )
        if method.verdict:
            details["verdict"] = (
                method.verdict(outcome.columns, settings.alpha) if p <= settings.alpha else ""
            )
        log10_p = float(outcome.log_p / np.log(10))
        return Result(
            float(outcome.statistic), p, log10_p, kept.size, "; ".join(filter(None, notes)), details
        )

    signature = inspect.signature(test)
    keywords = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=o.default)
        for key, o in method.options.items()
    ]
    test.__dict__["__signature__"] = signature.replace(
        parameters=[*list(signature.parameters.values())[:-1], *keywords]
    )
    test.__name__ = test.__qualname__ = method.name.replace("-", "_")
    described = "".join(
        f"{key}\n    {o.help}: {o.expected}.\n" for key, o in method.options.items()
    )
    test.__doc__ = (
        f"{method.name}: "
        f"{method.summary}.\n\n{method.description}\n{_USAGE}{described}\n{method.citation}."
    )
    return test


_FUNCTIONS = {function.__name__: function for function in map(_function, METHODS.values())}
globals().update(_FUNCTIONS)
__all__ = ["Result"]
__all__ += list(_FUNCTIONS)

if TYPE_CHECKING:

    def __getattr__(name: str) -> Callable[..., Result]: ...
