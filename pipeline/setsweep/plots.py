"""Figures of a finished run. Each takes the run's folder and returns a Matplotlib figure.

`test` and `contrast` choose among several, and default to the first.
"""

from os import PathLike

from matplotlib.figure import Figure

from setsweep.report import answer_figures, figures, sample_figure, score_figure
from setsweep.report import slices as _slices
from setsweep.report.across import SHOWN
from setsweep.results.saved import SavedRun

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
    run = SavedRun.load(folder)
    return answer_figures.enrichment(run, contrast or run.contrasts[0], top, themes)


def barcode(
    folder: _Folder, name: str, *, contrast: str | None = None, collection: str | None = None
) -> Figure:
    """Where a set's features lie among all, ranked by moderated t. Arguments as for `one_set`."""
    run = SavedRun.load(folder)
    return answer_figures.barcode(run, run.find(name, contrast, collection))


def scores(
    folder: _Folder, name: str, *, contrast: str | None = None, collection: str | None = None
) -> Figure:
    """A set's score in each sample, by group or against the outcome. Arguments as for `one_set`."""
    run = SavedRun.load(folder)
    return score_figure.scores(run, run.find(name, contrast, collection))


def contrasts(folder: _Folder, *, test: str | None = None, top: int = SHOWN) -> Figure:
    """A heat map of sets by contrasts, with up to `top` sets."""
    return answer_figures.contrasts(SavedRun.load(folder), test, top)


def samples(folder: _Folder) -> Figure:
    """The samples' principal components, distances from their groups, and depths for counts."""
    return sample_figure.samples(SavedRun.load(folder))


def effects(folder: _Folder, *, test: str | None = None, contrast: str | None = None) -> Figure:
    """Effect against significance."""
    run = SavedRun.load(folder)
    return figures.effects(run, run.select(test, contrast))


def histogram(folder: _Folder, *, test: str | None = None, contrast: str | None = None) -> Figure:
    """The p-values before correction."""
    run = SavedRun.load(folder)
    return figures.histogram(run, run.select(test, contrast))


def agreement(folder: _Folder, *, contrast: str | None = None) -> Figure:
    """The discoveries that each two tests share."""
    run = SavedRun.load(folder)
    return figures.agreement(run, contrast or run.contrasts[0])


def one_set(
    folder: _Folder, name: str, *, contrast: str | None = None, collection: str | None = None
) -> Figure:
    """A set's leading features: their contributions, and a heat map by group.

    `name` is its id or name. The default contrast is the one in which it is most significant.
    """
    run = SavedRun.load(folder)
    return figures.one_set(run, run.find(name, contrast, collection))


def slices(folder: _Folder, *, test: str | None = None, contrast: str | None = None) -> Figure:
    """Axial slices through the atlas, with the significant regions in colour."""
    run = SavedRun.load(folder)
    return _slices.slices(run, run.select(test, contrast))
