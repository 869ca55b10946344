"""The molecules, and where their blocks and vertices lie."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._files import Array
from .._geometry import Geometry
from .._result import Result
from . import structure
from .style import canvas, length, verbatim

MOST_MAPS = 12
MAPS_IN_A_ROW = 3


def _sketch(axes: Axes, sketch: Geometry) -> None:
    for line in sketch["lines"]:
        x, y = np.transpose(line["points"])
        width = 4.5 if line["is_wormlike"] else 1.1
        axes.plot(x, y, color=f"C{line['monomer']}", linewidth=width, solid_capstyle="butt", clip_on=False)
    for note in sketch["notes"]:
        axes.text(*note["at"], note["text"], ha="center", va="center", fontsize="small")
    axes.update_datalim([(0, -0.2), (0, 0.2)])
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()


def molecules(sketches: list[Geometry], names: list[str], figure: Figure | None) -> Figure:
    figure = canvas(figure, 1, 0.15 + 0.5 * len(sketches), "constrained")
    for axes, sketch in zip(figure.subplots(len(sketches), squeeze=False)[:, 0], sketches, strict=True):
        _sketch(axes, sketch)
    drawn = sorted({line["monomer"] for sketch in sketches for line in sketch["lines"]})
    handles = [Line2D([], [], color=f"C{monomer}", label=verbatim(names[monomer])) for monomer in drawn]
    figure.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _curves(axes: Axes, result: Result, fields: dict[str, Array], label: str) -> None:
    edges = structure.shown_cell(result)
    for name, values in fields.items():
        smooth = structure.closed(structure.refined(values, edges, 512), 1)
        axes.plot(np.linspace(0, edges[0, 0], len(smooth)), smooth, label=name)
    axes.set(xlim=(0, edges[0, 0]), ylabel=label)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")


def _maps(result: Result, fields: dict[str, Array], figure: Figure | None) -> Figure:
    """In 3D they are of the plane that `plot` shows."""
    shown = dict(list(fields.items())[:MOST_MAPS])
    rows = math.ceil(len(shown) / MAPS_IN_A_ROW)
    figure = canvas(figure, 2.1, 0.62 * rows, "constrained")
    section = structure.view(result).section if len(result.cell) == 3 else None
    for place, (name, values) in enumerate(shown.items(), start=1):
        axes = figure.add_subplot(rows, MAPS_IN_A_ROW, place)
        plane = values if section is None else values[..., section]
        picture = structure.draw_map(axes, (plane, None, None), structure.shown_cell(result)[:2, :2], 1, result.unit)
        picture.set_clim(0, plane.max())
        figure.colorbar(picture, cax=axes.inset_axes((1.04, 0, 0.05, 1)))
        axes.set_title(name, size="medium")
    return figure


def plot(result: Result, chain: int, figure: Figure | None) -> Figure:
    own = {block: fields for (number, block), fields in result.block_fields.items() if number == chain}
    monomers = result.blocks.set_index(["chain", "block"])["monomer"] if len(result.blocks) else {}
    names = {block: verbatim(f"block {block} {monomers.get((chain, block), '')}".strip()) for block in own}
    densities = {names[block]: fields["phi"] for block, fields in own.items()}
    vertices = {f"vertex {vertex}": values for (number, vertex), values in result.vertices.items() if number == chain}
    if len(result.cell) > 1:
        return _maps(result, densities | vertices, figure)
    polar = {names[block]: fields["polar"][:, 2] for block, fields in own.items() if "polar" in fields}
    panels = [(densities, "volume fraction"), (vertices, "density / mean"), *([(polar, "polar order")] if polar else [])]
    figure = canvas(figure, 1.4, 0.5 * len(panels), "constrained")
    for axes, (fields, label) in zip(figure.subplots(len(panels), sharex=True), panels, strict=True):
        _curves(axes, result, fields, label)
    figure.axes[-1].set_xlabel(length("z", result.unit))
    return figure
