"""A director that twists, and each wormlike monomer's own order."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._files import Array
from .._result import Result
from . import solid, structure
from .style import canvas, length, verbatim

# The tubes around the lines of defects fill this share of the cell.
DEFECT_SHARE = 0.04
STROKES = 18


def _aligned_part(order: Array) -> Array:
    return np.asarray(1.5 * np.linalg.eigvalsh(order)[..., -1])


def _plane(result: Result, order: Array) -> tuple[Array, Array, list[int]]:
    """S in the plane that is shown, its edges, and the Cartesian axes that run across, up and out of it."""
    edges = structure.shown_cell(result)
    if len(edges) == 1:
        turns = 2 if result.mask is None else 1
        along = np.tile(order, (turns, 1, 1))
        return along[:, None], np.diag(turns * edges[0, 0] * np.array([1, 0.3])), [2, 0, 1]
    if len(edges) == 2:
        return order, edges, [0, 1, 2]
    if result.pitch is not None:
        return order[:, 0].swapaxes(0, 1), np.diag([edges[2, 2], edges[0, 0]]), [2, 0, 1]
    return order[:, :, 0], edges[:2, :2], [0, 1, 2]


def draw_field(axes: Axes, result: Result, order: Array) -> None:
    """The director as nails, whose heads lie towards the viewer, on a map of the aligned part."""
    plane, edges, (across, up, out) = _plane(result, order)
    plane = structure.refined(plane, edges, 240)
    aligned = _aligned_part(plane)
    picture = structure.draw_map(axes, (aligned, None, None), edges, 1, result.unit)
    axes.figure.colorbar(picture, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label="aligned part")
    lengths = np.linalg.norm(edges, axis=1)
    spacing = lengths.max() / STROKES
    counts = np.maximum(np.round(lengths / spacing).astype(int), 1)
    places = ((np.moveaxis(np.indices(counts), 0, -1) + 0.5) / counts).reshape(-1, 2)
    nearest = tuple((places * aligned.shape).astype(int).T)
    directors = np.linalg.eigh(plane[nearest]).eigenvectors[..., -1]
    # The viewer looks down the normal of the axes across and up, which may be opposite to the axis that is left.
    towards = directors @ np.cross(np.eye(3)[across], np.eye(3)[up])
    half = (
        0.45
        * spacing
        * (aligned[nearest] / aligned.max() * np.copysign(1, towards))[:, None]
        * directors[:, [across, up]]
    )
    heads, tails = places @ edges + half, places @ edges - half
    axes.plot(*np.stack([heads, tails]).transpose(2, 0, 1), color="black", linewidth=0.8)
    axes.scatter(
        heads[:, 0],
        heads[:, 1],
        s=7 * directors[:, out] ** 2 * aligned[nearest] / aligned.max(),
        color="black",
        linewidths=0,
    )
    axes.set(xlabel=length("xyz"[across], result.unit), ylabel=length("xyz"[up], result.unit))


def draw_defects(axes: Axes, order: Array, edges: Array) -> None:
    """Tubes around the places where the two largest eigenvalues of S meet, so that there is no one director."""
    values = np.linalg.eigvalsh(structure.refined(order, edges, 72))
    gap = values[..., 2] - values[..., 1]
    solid.draw(axes, -gap, edges, "", float(np.quantile(-gap, 1 - DEFECT_SHARE)))
    axes.set_title("lines of defects", size="medium")


def plot(result: Result, order: Array, figure: Figure | None) -> Figure:
    if len(result.cell) < 3 or result.pitch is not None:
        figure = canvas(figure, 1.6, 0.65 if len(result.cell) == 1 else 1.2)
        draw_field(figure.add_subplot(), result, order)
        return figure
    figure = canvas(figure, 2.1, 0.9, "constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1.1, 1], gridspec_kw={"wspace": 0.08})
    draw_defects(left, order, result.cell)
    draw_field(right, result, order)
    return figure


def own_orders(result: Result, figure: Figure | None) -> Figure:
    """In 3D the maps are of the plane that `plot` shows."""
    parts = {verbatim(name): _aligned_part(fields["S"]) for name, fields in result.monomer_fields.items()}
    if len(result.cell) > 1:
        return structure.small_maps(result, parts, figure)
    figure = canvas(figure, 1.2, 0.72, "constrained")
    axes = figure.add_subplot()
    structure.curves(axes, result, parts, "aligned part")
    axes.set(xlabel=length("z", result.unit), ylim=(-0.02, 1.02))
    return figure
