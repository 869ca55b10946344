"""A result's densities and order."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.signal import resample

from .._files import Array
from .._geometry import Geometry
from .._inputs import lookup
from .._result import Result
from . import solid
from .style import canvas, length, phi, typeset_unit, verbatim

# Order and tilt mean little where the rods are fewer than this, and a tilt needs this much order.
SCARCE, ALIGNED = 0.02, 0.1
STROKES = 22
MAP_POINTS = 300
MOST_COLOURS = 6
MOST_MAPS = 12
MAPS_IN_A_ROW = 3

Plane = tuple[Array, Array | None, Array | None]


class View(NamedTuple):
    """What a picture of a 2D or 3D cell shows."""

    monomer: str
    level: float | None = None
    """The volume fraction on the isosurface, if the program has given one."""
    section: int = 0
    """The index of the plane along the third edge."""
    rods: str | None = None
    """The wormlike monomer whose map carries the directors, if the program has given one."""
    sections_of_rods: Sequence[int] = ()
    """The index of a plane through them, along each edge."""
    colours: Mapping[str, str] = MappingProxyType({})
    """Of each monomer, in a map of them all."""


def refined(values: Array, edges: Array, longest: int) -> Array:
    """By Fourier interpolation, with so many points on the longest edge."""
    lengths = np.linalg.norm(edges, axis=1)
    for axis, share in enumerate(lengths / lengths.max()):
        values = resample(values, max(values.shape[axis], round(longest * share)), axis=axis)
    return values


def density_range(*densities: Array) -> tuple[float, float]:
    """From 0 to 1, or wider if the densities are, as on a coarse mesh or before a solve has converged."""
    values = np.concatenate([density[np.isfinite(density)] for density in densities])
    return float(values.min(initial=0)), float(values.max(initial=1))


def closed(values: Array, dimension: int) -> Array:
    return np.pad(values, [(0, 1)] * dimension + [(0, 0)] * (values.ndim - dimension), "wrap")


def shown_cell(result: Result) -> Array:
    """The edges in the unit that plots show."""
    return result.cell if result.cell_nm is None else result.cell_nm


def alignment(result: Result) -> Array | None:
    """The director, with the length of the order times the density of rods."""
    if result.S is None or result.director is None:
        return None
    size = 1.5 * np.einsum("...i,...ij,...j", result.director, result.S, result.director)
    return np.asarray(result.director * size[..., None])


def _profiles(result: Result, figure: Figure | None) -> Figure:
    thickness, aligned = float(shown_cell(result)[0, 0]), alignment(result)
    figure = canvas(figure, 1, 0.72 if aligned is None else 1.05)
    panels = figure.subplots(1 if aligned is None else 2, squeeze=False, sharex=True)[:, 0]
    low, high = density_range(*result.phi.values())
    for name, density in result.phi.items():
        # Interpolation rings beside a sharp interface. That is clipped, but no stored value is.
        smooth = closed(refined(density, result.cell, 512), 1).clip(low, high)
        panels[0].plot(np.linspace(0, thickness, len(smooth)), smooth, label=phi(name))
    panels[0].set(xlim=(0, thickness), ylim=(low - 0.02, high + 0.02), ylabel="volume fraction")
    panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, borderaxespad=0)
    panels[-1].set_xlabel(length("z", result.unit))
    z = np.linspace(0, thickness, len(result.points) + 1)
    if aligned is not None and result.order is not None:
        order, (x, y, along) = closed(result.order, 1), closed(aligned, 1).T
        size = np.sqrt(x**2 + y**2 + along**2)
        has_rods = size >= SCARCE * order
        panels[1].plot(z, np.where(has_rods, order, np.nan), color="black")
        panels[1].set(ylim=(-0.02, 1.02), ylabel="order")
        if (is_aligned := has_rods & (order > ALIGNED)).any():
            tilt, twin = np.degrees(np.arctan2(np.hypot(x, y), abs(along))), panels[1].twinx()
            # The axis jumps between two principal directions where their orders cross.
            is_steady = abs(np.diff(tilt, prepend=tilt[0])) < 45
            twin.plot(z, np.where(is_aligned & is_steady, tilt, np.nan), "--", color="C3")
            twin.set(ylim=(-1.8, 91.8), yticks=[0, 30, 60, 90])
            twin.set_ylabel("tilt / degrees", color="C3")
    for panel in panels if result.mask is not None else []:
        wall = 1 - closed(np.asarray(result.mask), 1)
        panel.fill_between(z, -0.02, 1.04 * wall - 0.02, color="0.88", linewidth=0, zorder=0)
    return figure


def _strokes(axes: Axes, aligned: Array, density: Array, edges: Array, tiles: tuple[int, int]) -> None:
    """Of the part of `aligned` that lies in the plane."""
    lengths = np.linalg.norm(edges, axis=1) * tiles
    spacing = lengths.max() / STROKES
    counts = np.maximum(np.round(lengths / spacing).astype(int), 1)
    places = ((np.moveaxis(np.indices(counts), 0, -1) + 0.5) / counts * tiles).reshape(-1, 2)
    nearest = np.round(places * aligned.shape[:2]).astype(int) % aligned.shape[:2]
    half = 0.5 * spacing * aligned[nearest[:, 0], nearest[:, 1]]
    is_seen = np.linalg.norm(half, axis=1) > 0.04 * spacing
    ends = np.stack([places @ edges - half, places @ edges + half], axis=1)[is_seen]
    colours = np.where(density[nearest[:, 0], nearest[:, 1]] > 0.55, "white", "black")[is_seen]
    axes.add_collection(LineCollection(list(ends), colors=list(colours), linewidths=0.7))


def draw_map(axes: Axes, plane: Plane, edges: Array, cells: int, unit: str = "Rg") -> QuadMesh:
    """`plane` is the density, the mask and the alignment. Without a mask it shows so many `cells` along each edge."""
    density, mask, aligned = plane
    tiles = (cells, cells) if mask is None else (1, 1)
    if mask is not None and np.ptp(mask, axis=0).max() < 1e-9:
        tiles = (max(round(1.5 * float(np.linalg.norm(edges[1]) / np.linalg.norm(edges[0]))), 1), 1)
    values = closed(np.tile(refined(density, edges, MAP_POINTS), tiles), 2)
    x, y = np.moveaxis(
        (np.moveaxis(np.indices(values.shape), 0, -1) / np.subtract(values.shape, 1) * tiles) @ edges, -1, 0
    )
    low, high = density_range(density)
    picture = axes.pcolormesh(x, y, values, vmin=low, vmax=high, cmap="YlGnBu", shading="gouraud", rasterized=True)
    if mask is not None:
        wall = closed(np.tile(refined(mask, edges, MAP_POINTS), tiles), 2)
        axes.contourf(x, y, wall, levels=[-1, 0.25], colors=["0.6"])
    if aligned is not None:
        _strokes(axes, aligned, density, edges, tiles)
    axes.set(aspect="equal", xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    axes.set(xlabel=length("x", unit), ylabel=length("y", unit))
    return picture


def _map(axes: Axes, name: str, plane: Plane, result: Result, cells: int) -> None:
    picture = draw_map(axes, plane, shown_cell(result)[:2, :2], cells, result.unit)
    axes.figure.colorbar(picture, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=phi(name))


def _section(axes: Axes, result: Result, name: str, layer: int) -> None:
    """One plane of the first two edges."""
    density = result.phi[name]
    aligned = alignment(result)
    plane = (
        density[..., layer],
        None if result.mask is None or result.mask[..., layer].min() > 0.5 else result.mask[..., layer],
    )
    _map(axes, name, (*plane, None if aligned is None else aligned[:, :, layer, :2]), result, 1)
    height = layer / density.shape[2] * shown_cell(result)[2, 2]
    axes.set_title(rf"$z = {height:.2f}\,{typeset_unit(result.unit)}$", size="medium")


def _plain_view(result: Result, monomer: str | None) -> View:
    """Without the geometry, the picture is of the named monomer or the minority, cut half way up to miss any walls."""
    named = monomer or lookup(result.config, "initial.domain")
    name = str(named) if named in result.phi else min(result.phi, key=lambda name: float(result.phi[name].mean()))
    return View(name, section=result.phi[name].shape[-1] // 2)


def _stored_view(domains: Geometry, monomer: str | None) -> View:
    name = monomer or domains["monomer"]
    solids = {own["name"]: own["solid"] for own in domains["monomers"]}
    # A file from an earlier release has neither rods nor colours.
    rods = domains.get("rods")
    if solids[name] is None:
        colours = {own["name"]: own["colour"] for own in domains["monomers"] if "colour" in own}
        return View(name, rods=rods, colours=colours)
    return View(name, solids[name]["level"], solids[name]["section"], rods, solids[rods]["sections"] if rods else ())


def view(result: Result, monomer: str | None = None) -> View:
    """The view that the report has of `monomer`, or else of the one that forms the domains."""
    if monomer is not None and len(result.cell) < 3 and result.S is None:
        return View(monomer)
    domains = result._domains()
    return _plain_view(result, monomer) if domains is None else _stored_view(domains, monomer)


def domain_monomer(result: Result) -> str:
    """The monomer that forms the domains."""
    return view(result).monomer


def curves(axes: Axes, result: Result, fields: dict[str, Array], label: str) -> None:
    edges = shown_cell(result)
    for name, values in fields.items():
        smooth = closed(refined(values, edges, 512), 1)
        axes.plot(np.linspace(0, edges[0, 0], len(smooth)), smooth, label=name)
    axes.set(xlim=(0, edges[0, 0]), ylabel=label)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")


def small_maps(result: Result, fields: dict[str, Array], figure: Figure | None) -> Figure:
    """In 3D they are of the plane that `plot` shows."""
    shown = dict(list(fields.items())[:MOST_MAPS])
    rows = math.ceil(len(shown) / MAPS_IN_A_ROW)
    figure = canvas(figure, 2.1, 0.62 * rows, "constrained")
    section = view(result).section if len(result.cell) == 3 else None
    for place, (name, values) in enumerate(shown.items(), start=1):
        axes = figure.add_subplot(rows, MAPS_IN_A_ROW, place)
        plane = values if section is None else values[..., section]
        picture = draw_map(axes, (plane, None, None), shown_cell(result)[:2, :2], 1, result.unit)
        picture.set_clim(0, plane.max())
        figure.colorbar(picture, cax=axes.inset_axes((1.04, 0, 0.05, 1)))
        axes.set_title(name, size="medium")
    return figure


def mix_colours(axes: Axes, result: Result, colours: Mapping[str, str], cells: int) -> None:
    """All monomers of a 2D cell in one map, with their colours mixed as their volume fractions are."""
    edges = shown_cell(result)
    picture = draw_map(axes, (result.phi[next(iter(colours))], result.mask, None), edges, cells, result.unit)
    weights = np.stack([refined(result.phi[name], edges, MAP_POINTS) for name in colours], axis=-1).clip(1e-9)
    mixed = weights / weights.sum(axis=-1, keepdims=True) @ [to_rgb(colour) for colour in colours.values()]
    tiles = (np.array(np.shape(picture.get_coordinates())[:2]) - 1) // mixed.shape[:2]
    picture.set_array(closed(np.tile(mixed, (*tiles, 1)), 2).clip(0, 1))


def _mixture(axes: Axes, result: Result, colours: Mapping[str, str]) -> None:
    mix_colours(axes, result, colours, 2)
    patches = [Patch(color=colour, label=verbatim(name)) for name, colour in colours.items()]
    axes.legend(handles=patches, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, handlelength=1)


def _flat(result: Result, shown: View, is_chosen: bool, figure: Figure | None) -> Figure:
    """The domains or all monomers, and beside them the rods with their directors. A chosen monomer stands alone."""
    is_mixed = not is_chosen and 3 <= len(shown.colours) <= MOST_COLOURS
    names = [] if is_mixed else [shown.monomer]
    names += [shown.rods] if shown.rods is not None and shown.rods not in names and not is_chosen else []
    count = is_mixed + len(names)
    width, height = np.ptp(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) @ result.cell, axis=0)
    ratio = float(np.clip(height / width, 0.5, 1) if result.mask is None else 0.8)
    figure = canvas(figure, 0.15 + 1.1 * count, 0.2 + 0.8 * ratio)
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    if is_mixed:
        _mixture(panels.pop(0), result, shown.colours)
    for axes, name in zip(panels, names, strict=True):
        aligned = alignment(result) if shown.rods in (name, None) else None
        _map(axes, name, (result.phi[name], result.mask, None if aligned is None else aligned[..., :2]), result, 2)
    return figure


def _slice(axes: Axes, result: Result, rods: str, sections: Sequence[int]) -> None:
    """The rods and their directors, in the plane of two edges that is nearest to holding the mean director."""
    edges, aligned = shown_cell(result), alignment(result)
    normals = np.linalg.inv(edges).T
    director = result.summary.get("director") or [0, 0, 0]
    rises = abs(normals @ director) / np.linalg.norm(normals, axis=1)
    cut = int(np.flatnonzero(rises < rises.min() + 1e-3)[-1])
    spanning = np.delete(edges, cut, axis=0)
    frame, triangle = np.linalg.qr(spanning.T)
    frame *= np.sign(np.diag(triangle))

    def sliced(values: Array) -> Array:
        return np.asarray(values.take(sections[cut], axis=cut))

    mask = None if result.mask is None or sliced(result.mask).min() > 0.5 else sliced(result.mask)
    plane = (sliced(result.phi[rods]), mask, None if aligned is None else sliced(aligned) @ frame)
    picture = draw_map(axes, plane, spanning @ frame, 1, result.unit)
    axes.figure.colorbar(picture, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=phi(rods))
    names = ["xyz"[axis.argmax()] if axis.max() > 0.9999 else own for axis, own in zip(frame.T, "uv", strict=True)]
    axes.set(xlabel=length(names[0], result.unit), ylabel=length(names[1], result.unit))


def plot(result: Result, monomer: str | None, figure: Figure | None) -> Figure:
    if len(result.cell) == 1:
        return _profiles(result, figure)
    shown = view(result, monomer)
    if len(result.cell) == 2:
        return _flat(result, shown, monomer is not None, figure)
    name = shown.monomer
    figure = canvas(figure, 2.1, 0.9, "constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1.1, 1], gridspec_kw={"wspace": 0.08})
    solid.draw(left, refined(result.phi[name], result.cell, 128), result.cell, phi(name), shown.level)
    if shown.rods is not None and monomer in (None, shown.rods):
        _slice(right, result, shown.rods, shown.sections_of_rods)
    else:
        _section(right, result, name, shown.section)
    return figure
