"""The eigenvalues of a state against the wavevector."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import style


def plot(table: pd.DataFrame, figure: Figure | None) -> Figure:
    figure = style.canvas(figure, 4.2, 3.1)
    axes = figure.subplots()
    higher = [name for name in table if str(name).startswith("eigenvalue_")][1:]
    for line, rows in table.groupby("line", sort=False):
        wavenumbers = np.linalg.norm(rows[["kx", "ky", "kz"]], axis=1)
        (lowest,) = axes.plot(wavenumbers, rows["eigenvalue_1"], marker="o", markersize=3, label=str(line))
        for name in higher:
            axes.plot(wavenumbers, rows[name], marker=".", markersize=2, linewidth=0.6, color=lowest.get_color())
    axes.axhline(0, color="grey", linewidth=0.5)
    axes.set_xlabel(r"$\kappa R_g$")
    axes.set_ylabel("eigenvalue")
    axes.legend(frameon=False)
    return figure
