"""The molecules, and where their blocks and vertices lie."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._geometry import Geometry
from .._result import Result
from . import structure
from .style import canvas, length, verbatim


def _sketch(axes: Axes, sketch: Geometry) -> None:
    for line in sketch["lines"]:
        x, y = np.transpose(line["points"])
        width = 4.5 if line["is_wormlike"] else 1.1
        axes.plot(x, y, color=f"C{line['monomer']}", linewidth=width, solid_capstyle="butt", clip_on=False)
    for note in sketch["notes"]:
        axes.text(note["at"][0], note["at"][1], note["text"], ha="center", va="center", fontsize="small")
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


def plot(result: Result, chain: int, figure: Figure | None) -> Figure:
    own = {block: fields for (number, block), fields in result.block_fields.items() if number == chain}
    monomers = {(own["chain"], own["block"]): own["monomer"] for own in result.summary.get("blocks", [])}
    names = {block: verbatim(f"block {block} {monomers.get((chain, block), '')}".strip()) for block in own}
    densities = {names[block]: fields["phi"] for block, fields in own.items()}
    vertices = {f"vertex {vertex}": values for (number, vertex), values in result.vertices.items() if number == chain}
    if len(result.cell) > 1:
        return structure.small_maps(result, densities | vertices, figure)
    polar = {names[block]: fields["polar"][:, 2] for block, fields in own.items() if "polar" in fields}
    panels = [
        (densities, "volume fraction"),
        (vertices, "density / mean"),
        *([(polar, "polar order")] if polar else []),
    ]
    figure = canvas(figure, 1.4, 0.5 * len(panels), "constrained")
    for axes, (fields, label) in zip(figure.subplots(len(panels), sharex=True), panels, strict=True):
        structure.curves(axes, result, fields, label)
    figure.axes[-1].set_xlabel(length("z", result.unit))
    return figure
