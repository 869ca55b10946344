"""Scattering curves, with measured points laid over them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._errors import InputError
from . import style

# A powder curve falls to nothing between its peaks, so the axis ends at this share of the highest.
_FLOOR = 1e-7
_AXES = ("k", "q_per_nm", "angle_degrees")
_LABELS = {"intensity_per_cm": r"intensity / cm$^{-1}$", "powder": "intensity"}


def _lay_over(axes: Axes, measured: ArrayLike) -> None:
    points = np.asarray(measured, dtype=float)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(
            "measured: give a row for each point, of the wavenumber, the intensity and optionally its error"
        )
    errors = points[:, 2] if points.shape[1] == 3 else None
    axes.errorbar(points[:, 0], points[:, 1], errors, fmt="o", color="black", markersize=2, label="measured")


def plot(table: pd.DataFrame, column: str | None, measured: ArrayLike | None, figure: Figure | None) -> Figure:
    curves = [str(name) for name in table if name not in _AXES]
    column = column or ("intensity_per_cm" if "intensity_per_cm" in curves else curves[0])
    if column not in curves:
        raise InputError(f"column: there is no {column!r}; choose one of {', '.join(curves)}")
    figure = style.canvas(figure, 4.2, 3.1)
    axes = figure.subplots()
    wavenumber = "q_per_nm" if "q_per_nm" in table else "k"
    if "angle_degrees" in table:
        for angle, rows in table.groupby("angle_degrees"):
            axes.plot(rows[wavenumber], rows[column], label=f"{angle:g}° to the director")
    else:
        axes.plot(table[wavenumber], table[column])
    if measured is not None:
        _lay_over(axes, measured)

    lowest, highest = table[column].min(), table[column].max()
    # The structure factor of two different monomers can be negative.
    if lowest >= 0 and highest > 0:
        axes.set_yscale("log")
        if lowest < _FLOOR * highest:
            axes.set_ylim(_FLOOR * highest, 3 * highest)
    axes.set_xlabel(r"$q$ / nm$^{-1}$" if wavenumber == "q_per_nm" else "$k R_g$")
    axes.set_ylabel(_LABELS.get(column) or style.subscripted("S", column[2:].replace("_", ",")))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False)
    return figure
