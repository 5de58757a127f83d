"""Axial slices through regions, drawn into a part of a figure."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from setsweep.errors import optional_module
from setsweep.readers.images.grids import VoxelGrid
from setsweep_tasks.arrays import Floats, Ints

SIGNIFICANCE = "\u2212log\u2081\u2080 adjusted p"
_TESTED = "#DDE0E4"
_COLOURS = "viridis"


def axes_at(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """In inches from the top left. A layout engine would take longer than the drawing."""
    across, down = figure.get_size_inches()
    return figure.add_axes(
        (left / across, 1 - (top + height) / down, width / across, height / down)
    )


@dataclass(frozen=True)
class Slices:
    """Regions' numbers and the significant ones' values, cut to the regions and turned to RAS.
    `edges` are the voxels' borders along each axis, in mm."""

    labels: Floats
    values: Floats
    edges: list[Floats]

    @classmethod
    def of(cls, grid: VoxelGrid, labels: Floats, values: Floats) -> "Slices":
        turning = optional_module("nibabel.orientations", "fmri", "Drawing slices")
        turn = turning.io_orientation(grid.affine)
        affine = grid.affine @ turning.inv_ornt_aff(turn, grid.shape)
        labels, values = (
            turning.apply_orientation(flat.reshape(grid.shape, order="F"), turn)
            for flat in (labels, values)
        )
        filled = [np.flatnonzero(labels.any(axis=other)) for other in ((1, 2), (0, 2), (0, 1))]
        box = tuple(slice(extent[0], extent[-1] + 1) for extent in filled)
        edges = [
            affine[k, 3] + affine[k, k] * (np.arange(extent.start, extent.stop + 1) - 0.5)
            for k, extent in enumerate(box)
        ]
        return cls(labels[box], values[box], edges)

    @property
    def aspect(self) -> float:
        return float(np.clip(np.ptp(self.edges[1]) / np.ptp(self.edges[0]), 0.5, 1.5))

    def levels(self, most: int) -> Ints:
        """Spread over the significant regions, or else over them all."""
        found, covered = (np.flatnonzero(v.any(axis=(0, 1))) for v in (self.values, self.labels))
        heights = found if len(found) else covered
        count = min(most, len(heights))
        return np.asarray(heights[((np.arange(count) + 0.5) * len(heights) / count).astype(int)])

    def draw(self, axes: Axes, level: int, scale: Normalize) -> None:
        (xs, ys, zs), labels, values = self.edges, self.labels[..., level], self.values[..., level]
        colours = np.where(labels[..., None] > 0, to_rgba(_TESTED), 1.0)
        colours[values > 0] = colormaps[_COLOURS](scale(values[values > 0]))
        extent = (xs[0], xs[-1], ys[0], ys[-1])
        axes.imshow(colours.swapaxes(0, 1), origin="lower", extent=extent, interpolation="nearest")
        axes.plot(*_outlines(labels, xs, ys), color="white", lw=0.5, scalex=False, scaley=False)
        axes.set_title(f"z = {round((zs[level] + zs[level + 1]) / 2)} mm", y=1, fontsize=9)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _outlines(labels: Floats, xs: Floats, ys: Floats) -> tuple[Floats, Floats]:
    """The borders between regions as one line, which NaN breaks."""
    i, j = np.nonzero(labels[1:] != labels[:-1])
    k, m = np.nonzero(labels[:, 1:] != labels[:, :-1])
    gaps = np.full(len(i) + len(k), np.nan)
    across = np.c_[np.r_[xs[i + 1], xs[k]], np.r_[xs[i + 1], xs[k + 1]], gaps]
    along = np.c_[np.r_[ys[j], ys[m + 1]], np.r_[ys[j + 1], ys[m + 1]], gaps]
    return across.ravel(), along.ravel()


def colour_scale(values: Floats, alpha: float) -> Normalize:
    least = -np.log10(alpha)
    return Normalize(least, max(float(values.max()), least + 1))


def colour_bar(figure: Figure, axes: Axes, scale: Normalize) -> None:
    figure.colorbar(ScalarMappable(scale, _COLOURS), cax=axes, label=SIGNIFICANCE)
