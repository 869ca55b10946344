"""The domains in a 3D cell, by casting parallel rays. A mesh of triangles would need a depth buffer."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from scipy.ndimage import map_coordinates

from .._files import Array

PIXELS = 900
AZIMUTH, ELEVATION = np.radians([-62.0, 24.0])
TOWARDS = np.array([np.cos(AZIMUTH) * np.cos(ELEVATION), np.sin(AZIMUTH) * np.cos(ELEVATION), np.sin(ELEVATION)])
RIGHT = np.array([-np.sin(AZIMUTH), np.cos(AZIMUTH), 0.0])
SCREEN = np.array([RIGHT, np.cross(TOWARDS, RIGHT)])
LIGHT = 0.75 * TOWARDS + 0.55 * SCREEN[1] - 0.37 * RIGHT


def _at(values: Array, places: Array) -> Array:
    """At fractions of the edges."""
    return np.asarray(map_coordinates(values, (places * values.shape).T, order=1, mode="grid-wrap"))


def _first_hits(values: Array, level: float, rays: tuple[Array, Array], span: tuple[Array, Array]) -> Array:
    """How far each ray goes before the values reach `level`, or NaN."""
    (origins, direction), (near, far) = rays, span
    step = 1.5 / float(np.linalg.norm(direction * values.shape))
    depth, live = np.full(len(origins), np.nan), np.flatnonzero(near < far)
    reach = near[live]
    before, last_step = np.full(len(live), -1.0), np.zeros(len(live))
    while len(live):
        excess = _at(values, origins[live] + reach[:, None] * direction) - level
        is_hit = excess >= 0
        depth[live[is_hit]] = reach[is_hit] - last_step[is_hit] * excess[is_hit] / (excess - before)[is_hit]
        goes_on = ~is_hit & (reach < far[live])
        live, before, reach = live[goes_on], excess[goes_on], reach[goes_on]
        ahead = np.minimum(reach + step, far[live])
        last_step, reach = ahead - reach, ahead
    return depth


def _picture(values: Array, level: float, edges: Array, screen: Array) -> Array:
    """The colour and opacity at each place on the screen."""
    inverse = np.linalg.inv(edges)
    origins, direction = screen @ SCREEN @ inverse, -TOWARDS @ inverse
    entries, exits = np.sort([-origins / direction, (1 - origins) / direction], axis=0)
    near, far = entries.max(axis=1), exits.min(axis=1)
    depth = _first_hits(values, level, (origins, direction), (near, far))
    seen = np.flatnonzero(np.isfinite(depth))
    places = origins[seen] + depth[seen, None] * direction
    slopes = [(np.roll(values, 1, a) - np.roll(values, -1, a)) * n for a, n in enumerate(values.shape)]
    normals = np.stack([_at(slope, places) for slope in slopes], axis=1)
    # Where the cell's face cuts a domain, that face is what one sees.
    is_cut = depth[seen] == near[seen]
    normals[is_cut] = -(np.eye(3) * np.sign(direction))[entries[seen[is_cut]].argmax(axis=1)]
    normals = normals @ inverse.T
    facing = (normals @ LIGHT / np.maximum(np.linalg.norm(normals, axis=1), 1e-12)).clip(0, 1)[:, None]
    colour = np.where(is_cut[:, None], 0.45 + 0.55 * np.array(to_rgb("C0")), to_rgb("C0"))
    shaded = colour * (0.4 + 0.7 * facing) + 0.25 * facing**24 * ~is_cut[:, None]
    haze = 0.35 * ((depth - near)[seen] / (far - near).max())[:, None]
    picture = np.zeros((len(screen), 4))
    picture[seen] = np.column_stack([(shaded * (1 - haze) + haze).clip(0, 1), np.ones(len(seen))])
    return picture


def draw(axes: Axes, values: Array, edges: Array, label: str, level: float | None = None) -> None:
    """Draws where the values exceed `level`. Without one from the program, the middle of their range has to do."""
    if level is None:
        level = round(float(values.min() + values.max()) / 2, 2)
    if abs(edges[1, 0]) > 0.2 * edges[1, 1]:
        # A hexagonal cell would be seen edge on.
        edges = edges @ np.array([[1, 1, 0], [-1, 1, 0], [0, 0, np.sqrt(2)]]) / np.sqrt(2)
    corners = np.array(list(itertools.product([0, 1], repeat=3)))
    shown = corners @ edges @ SCREEN.T
    low, high = shown.min(axis=0), shown.max(axis=0)
    x, y = (np.arange(low[a], high[a], (high - low).max() / PIXELS) for a in (0, 1))
    picture = _picture(values, level, edges, np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
    axes.imshow(picture.reshape(len(y), len(x), 4), origin="lower", extent=(low[0], high[0], low[1], high[1]), zorder=1)
    hidden = np.argmin(corners @ edges @ TOWARDS)
    for a, b in itertools.combinations(range(8), 2):
        if abs(corners[a] - corners[b]).sum() == 1:
            is_behind = hidden in (a, b)
            axes.plot(
                *shown[[a, b]].T,
                color="0.6" if is_behind else "0.15",
                lw=0.6,
                zorder=2 * (not is_behind),
                clip_on=False,
            )
    axes.set_title(f"{label} > {level:.2g}", size="medium")
    axes.set_axis_off()
