"""Figures of a finished run. Each takes the run's folder and returns a Matplotlib figure.

`test` and `contrast` choose among several, and default to the first.
"""

from os import PathLike

from matplotlib.figure import Figure

from setsweep.report import answer_figures, figures, sample_figure, score_figure
from setsweep.report import slices as _slices
from setsweep.report.across import SHOWN
from setsweep.sweeping.screens.opening import find_set, open_run, with_contrast, with_leading

__all__ = [
    "agreement",
    "barcode",
    "contrasts",
    "effects",
    "enrichment",
    "histogram",
    "one_set",
    "samples",
    "scores",
    "slices",
]

_Folder = str | PathLike[str]


def enrichment(
    folder: _Folder, *, contrast: str | None = None, top: int = 10, themes: bool = True
) -> Figure:
    """A dot plot of the enriched sets: the `top` most significant each way.

    With `themes`, one set stands for each theme. If none is enriched, it shows the nearest as open
    dots, marked as not significant.
    """
    run = with_contrast(open_run(folder), contrast)
    return answer_figures.enrichment(run, contrast or run.contrasts[0], top, themes)


def barcode(
    folder: _Folder, name: str, *, contrast: str | None = None, collection: str | None = None
) -> Figure:
    """Where a set's features lie among all, ranked by moderated t. Arguments as for `one_set`."""
    return answer_figures.barcode(*find_set(open_run(folder), name, contrast, collection))


def scores(
    folder: _Folder, name: str, *, contrast: str | None = None, collection: str | None = None
) -> Figure:
    """A set's score in each sample, by group or against the outcome. Arguments as for `one_set`."""
    return score_figure.scores(*find_set(open_run(folder), name, contrast, collection))


def contrasts(folder: _Folder, *, test: str | None = None, top: int = SHOWN) -> Figure:
    """A heat map of sets by contrasts, with up to `top` sets. Of a screen, it has the leading
    contrasts."""
    return answer_figures.contrasts(with_leading(open_run(folder)), test, top)


def samples(folder: _Folder) -> Figure:
    """The samples' principal components, distances from their groups, and depths for counts."""
    return sample_figure.samples(with_contrast(open_run(folder), None))


def effects(folder: _Folder, *, test: str | None = None, contrast: str | None = None) -> Figure:
    """Effect against significance."""
    run = with_contrast(open_run(folder), contrast)
    return figures.effects(run, run.select(test, contrast))


def histogram(folder: _Folder, *, test: str | None = None, contrast: str | None = None) -> Figure:
    """The p-values before correction."""
    run = with_contrast(open_run(folder), contrast)
    return figures.histogram(run, run.select(test, contrast))


def agreement(folder: _Folder, *, contrast: str | None = None) -> Figure:
    """The discoveries that each two tests share."""
    run = with_contrast(open_run(folder), contrast)
    return figures.agreement(run, contrast or run.contrasts[0])


def one_set(
    folder: _Folder, name: str, *, contrast: str | None = None, collection: str | None = None
) -> Figure:
    """A set's leading features: their contributions, and a heat map by group.

    `name` is its id or name. The default contrast is the one in which it is most significant.
    """
    return figures.one_set(*find_set(open_run(folder), name, contrast, collection))


def slices(folder: _Folder, *, test: str | None = None, contrast: str | None = None) -> Figure:
    """Axial slices through the atlas, with the significant regions in colour."""
    run = with_contrast(open_run(folder), contrast)
    return _slices.slices(run, run.select(test, contrast))
