"""Lopes, Jacob and Wainwright's random projection test."""

import numpy as np

from setsweep_tasks import streams
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromSamples
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.methods.hotelling import pooled_test
from setsweep_tasks.methods.shared.citations import FROSTIG
from setsweep_tasks.methods.shared.subspaces import subset_size
from setsweep_tasks.outcome import Scores


@method(
    "lopes",
    FromSamples,
    tier="comparator",
    summary="Hotelling's test on one random projection",
    citation=f"Lopes, Jacob and Wainwright (2011), as described by {FROSTIG}",
    options={"m": Option(None, "dimensions to project on; by default half the number of samples")},
    cost=costs.spectrum,
)
def lopes(samples: Samples, shuffles: Shuffles, *, m: int | None) -> Scores:
    """**Hypothesis.** The means are equal.

    **Formula.** `hotelling` on P'X, where P is p by m and standard normal. If p <= m there is no
    projection.

    **Assumptions.** Gaussian samples with one covariance. The p-value is exact, but rests on one
    random draw, so it changes with the seed.
    """
    groups = samples.groups
    size = subset_size(groups, m, groups.dof)
    if samples.size <= size:
        return pooled_test(samples)
    generator = np.random.default_rng([shuffles.seed, streams.LOPES_PROJECTION, samples.size])
    projection = generator.standard_normal((size, samples.size))
    return pooled_test(Samples(projection @ samples.in_canonical_order().centred(), groups))
