"""Solves and draws the manual's pictures. Usage: pictures.py RESULTS IMAGES [NAME...]"""

import subprocess
import sys
from pathlib import Path
from typing import cast

import numpy as np
import yaml
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import scft_mpi
from scft_mpi._program import program
from scft_mpi.plots import solid, structure

CONFIGS = Path(__file__).parent.parent / "configs"
SWEEPS = {
    "rod-coil": "sweeps/rod-coil",
    "isotropic-nematic": "sweeps/isotropic-nematic",
    "film-thickness": "films/thickness",
    "flexible": "sweeps/flexible-diagram",
    "liquid-crystal": "sweeps/liquid-crystal",
    "honeycombs": "sweeps/honeycombs",
    "blue-phases": "sweeps/blue-phases",
}
FLAT = (
    "lamellar smectic-a smectic-c broken-lamellar hexagonal square tiling-3-8 honeycomb-triangle honeycomb-square "
    "honeycomb-pentagon honeycomb-hexagon"
)
CRYSTALS = "bcc fcc sc bct hcp a15 c14 c15 sigma perforated-lamellar dg dd dp sg sd o70 alternating-gyroid"
# Enough for a thumbnail.
ROUGH = {"solver.tolerance": 1e-2, "output.report": False}
ROUGH_HONEYCOMB = ROUGH | {"grid.mesh": 48, "grid.n_theta": 11, "solver.dealias": "always"}
MESHES = {"sigma": [64, 64, 32], "c14": [30, 30, 48], "c15": 40, "o70": [48, 32, 16], "hcp": [18, 18, 32]}


def thumbnail(axes: Axes, result: scft_mpi.Result) -> None:
    view = structure.view(result)
    density = result.phi[view.monomer]
    edges = result.cell
    if len(edges) == 3:
        solid.draw(axes, structure.refined(density, edges, 96), edges, "", view.level)
        return
    if len(view.colours) > 2:
        structure.mix_colours(axes, result, view.colours, 2)
        axes.set_axis_off()
        return
    aligned = structure.alignment(result)
    assert aligned is not None
    if len(edges) == 1:
        density, aligned, edges = density[None], aligned[None, :, ::2], edges * np.eye(2)
    structure.draw_map(axes, (density, None, aligned[..., :2]), edges, 2)
    axes.set_axis_off()


def example(results: Path, phase: str) -> scft_mpi.Result:
    """The input that `init` prints for a phase, solved well enough to draw."""
    printed = subprocess.run([program(), "init", phase], capture_output=True, check=True).stdout
    source = yaml.safe_load((CONFIGS / "flexible/dp.yaml").read_bytes() if phase == "dp" else printed)
    is_crystal = phase in CRYSTALS.split() and phase != "dp"
    grid = {"grid.n_theta": 9 if phase == "bct" else 5, "grid.mesh": MESHES.get(phase, 24)}
    keys = ROUGH | grid if is_crystal else ROUGH_HONEYCOMB if phase.startswith("honeycomb") else {}
    return scft_mpi.solve(source, set=keys, output=results / phase, resume=True)


def gallery(results: Path) -> Figure:
    figure = Figure(figsize=(11.6, 7.4), layout="constrained")
    for index, phase in enumerate([*FLAT.split(), *CRYSTALS.split()]):
        result = example(results, phase)
        axes = figure.add_subplot(4, 7, index + 1)
        thumbnail(axes, result)
        axes.set_title(result.structure, size="medium")
    return figure


def banner(results: Path) -> Figure:
    figure = Figure(figsize=(9.6, 2.7), layout="constrained")
    titles = {
        "smectic-c": "smectic-C",
        "broken-lamellar": "broken lamellae",
        "honeycomb-square": "honeycomb of T-shapes",
        "dg": "double gyroid",
    }
    for axes, (phase, title) in zip(figure.subplots(1, 4), titles.items(), strict=True):
        thumbnail(axes, example(results, phase))
        axes.set_anchor("N")
        axes.set_title(title, size="large")
    return figure


def side_chain(results: Path) -> Figure:
    result = scft_mpi.solve(CONFIGS / "molecules/side-chain.yaml", output=results / "side-chain", resume=True)
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    molecule, blocks = figure.subfigures(1, 2, squeeze=False, width_ratios=[1, 1.7])[0]
    result.plot_molecules(figure=cast(Figure, molecule))
    result.plot_blocks(figure=cast(Figure, blocks))
    return figure


def twists(results: Path) -> Figure:
    figure = Figure(figsize=(7.4, 5.6), layout="constrained")
    panels = figure.subfigures(2, squeeze=False, height_ratios=[1, 1.55])[:, 0]
    for panel, name in zip(panels, ["chiral-rod-coil", "blue-phase"], strict=True):
        result = scft_mpi.solve(CONFIGS / f"interactions/{name}.yaml", output=results / name, resume=True)
        result.plot(figure=cast(Figure, panel))
    return figure


def measured(results: Path, name: str, keys: dict[str, object] | None = None) -> scft_mpi.Result:
    folder = "-".join([name, *map(str, (keys or {}).values())])
    return scft_mpi.solve(CONFIGS / f"measurements/{name}.yaml", set=keys or {}, output=results / folder, resume=True)


def two_panels() -> tuple[Figure, Figure, Figure]:
    figure = Figure(figsize=(8, 3.1), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    return figure, cast(Figure, left), cast(Figure, right)


def bands(results: Path) -> Figure:
    figure, left, right = two_panels()
    measured(results, "layers").plot_bands(figure=left)
    measured(results, "layers", {"model.chains.0.blocks.0.length": 0.25}).plot_bands(figure=right)
    return figure


def scattering(results: Path) -> Figure:
    figure, left, right = two_panels()
    measured(results, "solution").plot_scattering(figure=left)
    measured(results, "layers").plot_scattering(figure=right)
    return figure


def elasticity(results: Path) -> Figure:
    figure = Figure(figsize=(8, 3.1), layout="constrained")
    left, right = figure.subplots(1, 2)
    panels = [
        (left, "solution", "frank", "model.eta_n", [24, 28, 32, 36, 40], r"$\eta N$", r"Frank constant / $kT R_g^2$"),
        (right, "layers", "moduli", "model.chi_n", [12, 16, 20, 25, 30], r"$\chi N$", r"$B / kT$ and $K / kT R_g^2$"),
    ]
    for axes, name, measurement, key, values, x_label, y_label in panels:
        found = [measured(results, name, {"measure": measurement, key: value}).summary[measurement] for value in values]
        for constant in [own for own in found[0] if own != "matrix"]:
            axes.plot(values, [own[constant] for own in found], marker="o", markersize=3, label=constant)
        axes.set(xlabel=x_label, ylabel=y_label, ylim=0)
        axes.legend(frameon=False)
    return figure


def interface(results: Path) -> Figure:
    return measured(results, "interface").plot()


DRAWINGS = {
    "banner": banner,
    "gallery": gallery,
    "side-chain": side_chain,
    "twists": twists,
    "bands": bands,
    "scattering": scattering,
    "elasticity": elasticity,
    "interface": interface,
}


def main(results: Path, images: Path, names: list[str]) -> None:
    for name in names or [*DRAWINGS, *SWEEPS]:
        if name in DRAWINGS:
            DRAWINGS[name](results).savefig(images / f"{name}.png", dpi=110)
        else:
            found = scft_mpi.sweep(CONFIGS / f"{SWEEPS[name]}.yaml", ranks=2, output=results / name, resume=True)
            found.plot().savefig(images / f"{name}.png", dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
