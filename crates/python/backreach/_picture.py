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
        """Draws on matplotlib axes, new ones by default, and returns them. `axes` is as for `svg`.

        A picture of each state against time takes a new figure, whose first axes are returned. On given axes,
        the first two states are drawn in its place.
        """
        figure = self._figure(self._indices(axes)).data()
        if ax is not None and len(figure["panels"]) > 1:
            figure = self._figure([0, 1]).data()
        panels = _new_panels(len(figure["panels"])) if ax is None else [ax]
        _draw(panels, figure, legend)
        return panels[0]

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


def _new_panels(count: int) -> list[Axes]:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib; install it, or use svg()") from error
    size = (8, max(4.8, 1.4 * count)) if count > 1 else None
    return list(
        pyplot.subplots(count, sharex=True, squeeze=False, figsize=size, layout="constrained")[1].flat
    )


def _draw(panels: list[Axes], figure: dict[str, Any], legend: bool) -> None:
    x_label, *x_range = figure["x"]
    for ax, ((y_label, *y_range), layers) in zip(panels, figure["panels"], strict=True):
        for look, shapes in layers:
            if shapes:
                # One z-order for all keeps the order of drawing.
                ax.add_artist(_artist(_Look(*look), shapes)).set_zorder(1)
        ax.set(xlim=x_range, ylim=y_range)
        # The user's names stay text, even with dollar signs in them.
        ax.set_ylabel(y_label, parse_math=False)
    panels[-1].set_xlabel(x_label, parse_math=False)
    panels[0].set_title(figure["title"], parse_math=False, fontsize="medium")
    if legend and figure["legend"]:
        handles = [_artist(_Look(*look), [np.zeros((1, 2))]) for look, _ in figure["legend"]]
        labels = [label for _, label in figure["legend"]]
        box = panels[0].legend(
            handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small"
        )
        for text in box.get_texts():
            text.set_parse_math(False)
    if legend and figure["colour_bar"]:
        _draw_colour_bar(panels[0], *figure["colour_bar"])


def _draw_colour_bar(ax: Axes, axis: tuple[str, float, float], colours: list[list[float]]) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize

    label, lower, upper = axis
    steps = ScalarMappable(Normalize(lower, upper), ListedColormap(colours))
    # Below the legend.
    ax.figure.colorbar(steps, cax=ax.inset_axes((1.04, 0, 0.04, 0.5)), label=label)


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
