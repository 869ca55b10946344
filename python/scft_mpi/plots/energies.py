"""Free energies along a sweep and within a search, and a solve's convergence."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import Error
from .._geometry import Geometry
from .._studies import Search, Sweep
from .style import axis_label, canvas, chosen_colours, symbol, upright


def _difference(potential: str, base: str) -> str:
    letter = "F" if potential == "free_energy" else r"\Omega"
    return rf"$({letter} - {letter}_{{{upright(base.replace('-', ' '))}}})\,/\,k_\mathrm{{B}}T$"


def _baseline(row: Geometry, phases: list[str], reference: str | None) -> tuple[str, Geometry]:
    """The name of what is subtracted from the curves of a row, and its points with the phases to show against it."""
    curves = dict(zip(phases, row["curves"], strict=True))
    found = {phase for phase, curve in curves.items() if any(energy is not None for _, energy in curve)}
    if reference is None and row["tangents"]:
        return "tangent", row["tangents"][0]["baseline"]
    if reference is None and len(found - {"uniform"}) > 1:
        return "lowest", row["lowest"]
    reference = reference or "uniform"
    points = [point for point in curves.get(reference, []) if point[1] is not None]
    return reference, {"points": points, "phases": range(len(phases))}


def _stored_curves(axes: Axes, sweep: Sweep, geometry: Geometry, at: float | None, reference: str | None) -> None:
    energies = geometry["energies"]
    phases = geometry["phases"]
    if energies["fixed_key"] is None:
        row = energies["rows"][0]
    else:
        wanted = sweep.table[energies["fixed_key"]].iloc[0] if at is None else at
        row = min(energies["rows"], key=lambda row: abs(row["at"] - wanted))
        axes.set_title(f"{axis_label(energies['fixed_key'], geometry)} = {row['at']:g}", size="medium")
    name, baseline = _baseline(row, phases, reference)
    base = dict(baseline["points"])
    chosen = chosen_colours(sweep.labels.unique())
    # The curves come in the order of the table, and then any whose rows have been filtered out of it.
    listed = [phase for phase in sweep.labels.unique() if phase in phases]
    for phase in dict.fromkeys(listed + phases):
        number = phases.index(phase)
        # A null becomes NaN, which breaks the curve where its phase was not found.
        places, values = np.array(row["curves"][number], dtype=float).T
        if number in baseline["phases"] and np.isfinite(values).any():
            is_compared = np.isin(places, list(base))
            above = values[is_compared] - [base[place] for place in places[is_compared]]
            colour = chosen.get(phase, geometry["colours"][number])
            axes.plot(places[is_compared], above, "o-", color=colour, markersize=3, label=phase)
    for place in row["boundaries"]:
        axes.axvline(place, color="0.5", linewidth=0.6, linestyle=":")
    limits = axes.get_xlim()
    for tangent in row["tangents"]:
        axes.axvspan(*tangent["ends"], color="0.93", zorder=0)
    axes.set(
        xlim=limits,
        xlabel=axis_label(energies["key"], geometry),
        ylabel=_difference(energies["potential"], name),
    )


def _plain_curves(axes: Axes, sweep: Sweep, at: float | None, reference: str | None) -> None:
    """Without the geometry, this shows only the points of the table, against one phase or the lowest at each."""
    key, *others = sorted(sweep.keys, key=lambda key: sweep.table[key].nunique() == 1)
    table = sweep.table
    for other in others:
        row = table[other].iloc[0 if at is None else int(np.argmin(abs(table[other] - at)))]
        table = table[table[other] == row]
        axes.set_title(f"{symbol(other)} = {row:g}", size="medium")
    credited = table[sweep._potential].where(table["credited"].eq(True))
    energies = credited.groupby([table[key], sweep.labels[table.index]]).first().unstack()
    base = energies.min(axis=1) if reference is None else energies.reindex(columns=[reference])[reference]
    for phase in energies.dropna(axis=1, how="all"):
        axes.plot(energies.index, energies[phase] - base, "o-", markersize=3, label=phase)
    axes.set(xlabel=symbol(key), ylabel=_difference(sweep._potential, reference or "lowest"))


def curves(sweep: Sweep, at: float | None, reference: str | None, figure: Figure | None) -> Figure:
    geometry = sweep._geometry()
    figure = canvas(figure, 1.1, 0.9)
    axes = figure.add_subplot()
    if geometry is None:
        _plain_curves(axes, sweep, at, reference)
    else:
        _stored_curves(axes, sweep, geometry, at, reference)
    axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize="small", columnspacing=1)
    return figure


def _typeset(group: str) -> str:
    """A space group's symbol, with its bars and screws."""
    return "$" + re.sub(r"-(\d)", r"\\bar{\1}", re.sub(r"_(\d)", r"_{\1}", group)) + "$"


def ranking(search: Search, count: int, figure: Figure | None) -> Figure:
    states = search.table.dropna(subset="free_energy").sort_values(search._potential, kind="stable").head(count)
    if states.empty:
        raise Error("no start converged, so there is nothing to rank")
    figure = canvas(figure, 1.5, 0.3 + 0.07 * len(states))
    axes, rows = figure.add_subplot(), np.arange(len(states))
    above = (states[search._potential] - states[search._potential].min()).to_numpy(float)
    axes.hlines(rows, 0, above, color="0.8", linewidth=0.8, zorder=0)
    is_saddle = states["saddle"].eq(True).to_numpy(bool)
    axes.plot(above[~is_saddle], rows[~is_saddle], "o", color="C0", clip_on=False)
    if is_saddle.any():
        axes.plot(
            above[is_saddle], rows[is_saddle], "o", color="C0", markerfacecolor="white", label="saddle", clip_on=False
        )
        axes.legend(frameon=False, loc="upper right")
    groups, ways = (
        states.reindex(columns=[name])[name].astype("string").fillna("") for name in ("space_group", "orientation")
    )
    structures = [f"{way} {name}".strip() for way, name in zip(ways, states["structure"], strict=True)]
    names = [
        name if group in ("", "P1", "P-1") else f"{name}, {_typeset(group)}"
        for name, group in zip(structures, groups, strict=True)
    ]
    axes.set_yticks(rows, names)
    # The gaps that decide are often a thousandth of the others.
    gaps = above[above > 0]
    if len(gaps) and gaps.max() > 30 * gaps.min():
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(max(gaps.min(), 1e-5))), linscale=0.6)
    axes.set(xlim=(0, None), ylim=(len(states) - 0.5, -0.5), xlabel=_difference(search._potential, "lowest"))
    return figure


def convergence(history: pd.DataFrame, figure: Figure | None) -> Figure:
    if history.empty:
        raise Error("this result has no history; only the folder of a run holds one")
    figure = canvas(figure, 1, 0.72)
    axes = figure.add_subplot()
    for column in ("residual", "stress"):
        if (history[column] > 0).any():
            axes.semilogy(history["iteration"], history[column].where(history[column] > 0), label=column)
    axes.set(xlabel="iteration", ylabel="error")
    axes.legend(frameon=False)
    return figure
