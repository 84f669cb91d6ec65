"""The pictures of the command line, as SVG or on matplotlib axes."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from . import _native
from ._arrays import Array, count

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_POINTS_PER_PIXEL = 0.75

AxesChoice: TypeAlias = int | str | Sequence[int | str] | None


class Drawable(ABC):
    states: tuple[str, ...]

    @abstractmethod
    def _figure(self, axes: list[int] | None) -> _native.Figure: ...

    def svg(self, axes: AxesChoice = None) -> str:
        """The picture as SVG. `axes` are two states, or one to draw against time, by name or index from 0."""
        return self._figure(self._indices(axes)).svg()

    def plot(self, ax: Axes | None = None, *, axes: AxesChoice = None, legend: bool = True) -> Axes:
        """Draws on matplotlib axes, new ones by default, and returns them. `axes` is as for `svg`."""
        figure = self._figure(self._indices(axes)).data()
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError("plot() needs matplotlib; install it, or use svg()") from error
            ax = pyplot.subplots(layout="constrained")[1]
        _draw(ax, figure, legend)
        return ax

    def _repr_svg_(self) -> str:
        return self.svg()

    def _indices(self, axes: AxesChoice) -> list[int] | None:
        if axes is None:
            return None
        chosen = [axes] if isinstance(axes, int | np.integer | str) else list(axes)
        indices = [index for index in map(self._index, chosen) if index is not None]
        if len(indices) != len(chosen) or len(chosen) not in (1, 2):
            raise ValueError(
                f"`axes` is {axes!r}; give two of {self.states}, or one to draw against time, "
                "by name or by index from 0"
            )
        return [indices[0], indices[-1]]

    def _index(self, axis: int | str) -> int | None:
        if not isinstance(axis, str):
            return count("axes", axis, least=0)
        if axis in self.states:
            return self.states.index(axis)
        without_units = [re.split(r"[(\[]", name)[0].strip() for name in self.states]
        return without_units.index(axis) if without_units.count(axis) == 1 else None


class _Look(NamedTuple):
    kind: str
    colour: list[float]
    fill: float
    stroke: float
    dashed: bool


def _draw(ax: Axes, figure: dict[str, Any], legend: bool) -> None:
    for look, shapes in figure["layers"]:
        if shapes:
            # One z-order for all keeps the order of drawing.
            ax.add_artist(_artist(_Look(*look), shapes)).set_zorder(1)
    (x_label, *x_range), (y_label, *y_range) = figure["x"], figure["y"]
    ax.set(xlim=x_range, ylim=y_range)
    # The user's names stay text, even with dollar signs in them.
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    ax.set_title(figure["title"], parse_math=False, fontsize="medium")
    if legend and figure["legend"]:
        handles = [_artist(_Look(*look), [np.zeros((1, 2))]) for look, _ in figure["legend"]]
        labels = [label for _, label in figure["legend"]]
        ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def _artist(look: _Look, shapes: list[Array]) -> Artist:
    from matplotlib.lines import Line2D
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    red, green, blue = look.colour
    colour, width = (red, green, blue), look.stroke * _POINTS_PER_PIXEL
    dashes: Literal["-", "--"] = "--" if look.dashed else "-"
    if look.kind == "polygons":
        # As one path, overlapping polygons are filled once.
        path = Path.make_compound_path(
            *(Path(np.vstack([shape, shape[:1]]), closed=True) for shape in shapes)
        )
        return PathPatch(
            path, facecolor=(*colour, look.fill), edgecolor=colour, linewidth=width, linestyle=dashes
        )
    x, y = np.vstack([part for shape in shapes for part in (shape, [[np.nan, np.nan]])]).T
    if look.kind == "lines":
        return Line2D(x, y, color=colour, linewidth=width, linestyle=dashes)
    return Line2D(x, y, color=colour, linestyle="none", marker="o", markersize=width, markeredgewidth=0)
