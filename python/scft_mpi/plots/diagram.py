"""Paints the phase diagram of a sweep over two keys, from the geometry that the program computed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._geometry import Geometry
from .._studies import Sweep
from .style import axis_label, canvas, chosen_colours, paled, verbatim

UNDETERMINED = "undetermined"
GREY = "0.65"
# In points. The program has left room for a name of this size, in a figure of the default width.
LABEL_SIZE = 6.5
LINE_WIDTH = 0.7


def _fill(axes: Axes, region: Geometry, colour: str, zorder: float) -> None:
    # The outline hides the seams between neighbouring polygons.
    polygons = PolyCollection(region["polygons"], color=colour, linewidths=0.4, label=region["name"], zorder=zorder)
    axes.add_collection(polygons)
    if region["label_anchor"] is not None:
        x, y = region["label_anchor"]
        axes.text(x, y, verbatim(region["name"]), ha="center", va="center", fontsize=LABEL_SIZE)


def _rings(axes: Axes, places: ArrayLike) -> None:
    x, y = np.reshape(places, (-1, 2)).T
    axes.plot(x, y, "o", color="black", markerfacecolor="white", markersize=2.5, markeredgewidth=0.6)


def _paint(axes: Axes, geometry: Geometry, chosen: dict[str, str]) -> None:
    """A phase takes its colour from `chosen` if it is there, and otherwise has the stored one."""
    diagram = geometry["diagram"]
    for region in diagram["regions"]:
        _fill(axes, region, paled(chosen[region["name"]]) if region["name"] in chosen else region["colour"], 0)
    axes.add_collection(LineCollection(diagram["borders"], colors="black", linewidths=LINE_WIDTH, zorder=0.5))
    if (region := diagram["two_phase_region"]) is not None:
        _fill(axes, region, region["colour"], 0.7)
        axes.add_collection(LineCollection(diagram["tie_lines"], colors=GREY, linewidths=0.5, zorder=0.8))
        binodals = LineCollection(diagram["binodals"], colors="black", linewidths=LINE_WIDTH, capstyle="round")
        axes.add_collection(binodals)
    names = dict(enumerate(geometry["phases"]))
    colours = [chosen.get(names.get(dot["phase"], ""), dot["colour"]) for dot in diagram["dots"]]
    x, y = np.reshape([dot["place"] for dot in diagram["dots"]], (-1, 2)).T
    axes.scatter(x, y, s=1.5, c=colours, linewidths=0)
    _rings(axes, diagram["rings"])
    frame = diagram["frame"]
    axes.set(xlim=(frame["x"]["start"], frame["x"]["end"]), ylim=(frame["y"]["start"], frame["y"]["end"]))


def _paint_points(axes: Axes, sweep: Sweep) -> None:
    """Without the geometry, this shows only what the tables say: the stable phase at each point, and the boundaries."""
    table = sweep.table
    names = sweep.labels.where(table["stable"].eq(True))
    if "stable_phase" in table:
        names = table["stable_phase"].fillna(names)
    winners = names.groupby([table[key] for key in sweep.keys]).first().fillna(UNDETERMINED)
    for name in sorted(set(winners)):
        x, y = np.transpose(list(winners.index[winners == name]))
        axes.plot(x, y, "s", color=GREY if name == UNDETERMINED else None, markersize=3, label=name)
    _rings(axes, sweep.boundaries.reindex(columns=sweep.keys).to_numpy(float))


def plot(sweep: Sweep, figure: Figure | None) -> Figure:
    geometry = sweep._geometry()
    figure = canvas(figure, 1.15, 1.05)
    axes = figure.add_subplot()
    if geometry is None:
        _paint_points(axes, sweep)
    else:
        _paint(axes, geometry, chosen_colours(sweep.labels.unique()))
    x_key, y_key = sweep.keys if geometry is None else geometry["keys"]
    axes.set(xlabel=axis_label(x_key, geometry), ylabel=axis_label(y_key, geometry))
    # Three long names in a row would be wider than the figure.
    longest = max(map(len, axes.get_legend_handles_labels()[1]), default=0)
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3 if longest < 16 else 2,
        frameon=False,
        fontsize="small",
        handlelength=1,
        columnspacing=1,
    )
    return figure
