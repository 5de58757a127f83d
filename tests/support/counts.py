import numpy as np

from setsweep_tasks.counts import is_detected, is_measured, log_cpm, tmm_factors


def normalise(counts):
    """The values that `--transform counts` tests in a contrast of all columns, and their rows."""
    depths = counts.sum(axis=0)
    rows = np.flatnonzero(is_detected(counts))
    measured = counts[rows[is_measured(counts[rows], depths)]]
    sizes = depths * tmm_factors(lambda: measured.T, depths)
    rows = rows[is_measured(counts[rows], sizes)]
    return log_cpm(counts[rows], sizes), rows
