"""Free energies along a sweep and within a search, and a solve's convergence."""

import re

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._errors import Error
from .._studies import Search, Sweep
from .style import canvas, symbol, upright


def _difference(potential: str, base: str) -> str:
    letter = "F" if potential == "free_energy" else r"\Omega"
    return rf"$({letter} - {letter}_{{{upright(base.replace('-', ' '))}}})\,/\,k_\mathrm{{B}}T$"


def curves(sweep: Sweep, at: float | None, reference: str | None, figure: Figure | None) -> Figure:
    key, *others = sorted(sweep.keys, key=lambda key: sweep.table[key].nunique() == 1)
    table, solves, boundaries, ties = sweep.table, sweep.solves(), sweep.boundaries, sweep.coexistence
    figure = canvas(figure, 1.1, 0.9)
    axes = figure.add_subplot()
    for other in others:
        row = table[other].iloc[0 if at is None else int(np.argmin(abs(table[other] - at)))]
        table, solves, boundaries = (part[part[other] == row] for part in (table, solves, boundaries))
        ties = ties[ties[other] == row] if other in ties else ties[:0]
        axes.set_title(f"{symbol(other)} = {row:g}", size="medium")
    solves = solves[solves[key].between(table[key].min(), table[key].max())]
    energies = solves.pivot(index=key, columns="phase", values=sweep._potential)
    places, is_listed = energies.index.to_numpy(float), energies.index.isin(table[key])
    phases = [phase for phase in sweep.table["phase"].unique() if phase in energies]
    if reference is None and len(ties):
        (a, b), (first, last) = (ties[[f"{name}_a", f"{name}_b"]].iloc[0] for name in ("fraction", "free_energy"))
        base, reference = first + (last - first) * (places - a) / (b - a), "tangent"
        base[abs(2 * places - a - b) > max(1.8 * (b - a), 0.25)] = np.nan
    elif reference is None and len(set(phases) - {"uniform"}) > 1:
        # Between the points, a solve counts only beside another one.
        base, reference = energies.min(axis=1).where(is_listed | (energies.count(axis=1) > 1)).to_numpy(), "lowest"
        phases = [phase for phase in phases if phase != "uniform" or table["stable"][table["phase"] == phase].any()]
    else:
        reference = reference or "uniform"
        base = energies.reindex(columns=[reference])[reference].to_numpy()
    for number, phase in enumerate(sweep.table["phase"].unique()):
        if phase in phases:
            above = energies[phase].to_numpy() - base
            # A curve breaks where its phase was tried and not found.
            kept = np.isfinite(above) | (is_listed & np.isfinite(base))
            axes.plot(places[kept], above[kept], "o-", color=f"C{number}", markersize=3, label=phase)
    for place in boundaries[key][boundaries.reindex(columns=["kind"])["kind"] != "two-phase"]:
        axes.axvline(place, color="0.5", linewidth=0.6, linestyle=":")
    limits = axes.get_xlim()
    for a, b in zip(ties["fraction_a"], ties["fraction_b"], strict=True):
        axes.axvspan(a, b, color="0.93", zorder=0)
    axes.set(xlim=limits, xlabel=symbol(key), ylabel=_difference(sweep._potential, reference))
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
