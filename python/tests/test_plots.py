import string
from pathlib import Path

import numpy as np
import pytest
from conftest import REPOSITORY
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

import scft_mpi
from scft_mpi.plots import solid, style


def solved(name, **options):
    return scft_mpi.solve(REPOSITORY / f"configs/{name}.yaml", **options)


def test_a_smectic_shows_its_densities_and_its_tilt_in_a_figure_of_ones_own():
    own = Figure()
    assert solved("smectic-c").plot(figure=own) is own
    densities, _, tilt = own.axes
    assert [line.get_label() for line in densities.lines] == [r"$\phi_{\mathrm{A}}$", r"$\phi_{\mathrm{B}}$"]
    assert all(line.get_ydata().min() >= 0 and line.get_ydata().max() <= 1 for line in densities.lines)
    assert tilt.lines[0].get_ydata()[0] == pytest.approx(56, abs=5)


@pytest.mark.parametrize("name", ["flexible/hexagonal", "flexible/bcc", "films/lamellar"])
def test_every_dimension_saves_as_pdf_and_shows_in_a_notebook(name):
    result = solved(name)
    result.plot().savefig("figure.pdf")
    assert Path("figure.pdf").read_bytes().startswith(b"%PDF") and Path("figure.pdf").stat().st_size < 1 << 21
    assert result.plot_convergence()._repr_png_().startswith(b"\x89PNG")


def test_any_name_of_a_monomer_can_be_typeset():
    name = "a_$b {^%é"
    blocks = [{"monomer": name, "length": 0.5}, {"monomer": "B", "length": 0.5}]
    model = {"monomers": {name: {"b": 1}, "B": {"b": 1}}, "chi_n": 15, "chains": [{"blocks": blocks}]}
    result = scft_mpi.solve({"model": model, "initial": {"phase": "lamellar"}})
    assert list(result.phi) == [name, "B"] and result.plot()._repr_png_()


def drawn(label: str) -> str:
    """The characters that matplotlib draws for a label, without its spaces."""
    glyphs = MathTextParser("path").parse(label).glyphs
    return "".join(chr(glyph[2]) for glyph in glyphs).replace("\N{MINUS SIGN}", "-").replace(" ", "")


def test_a_label_shows_every_character_of_a_name() -> None:
    marks = set(string.punctuation + "éα²") - set("/:\\")
    for name in [form.format(mark) for mark in sorted(marks) for form in ("P{}", "PS{}a", "{0}a{0}")]:
        assert drawn(style.phi(name))[1:] in (name, f"({name})")
        assert f"{name}-B" in drawn(style.symbol(f"model.chi_n.{name}-B")) or "." in name
    assert style.phi("a b") != style.phi("ab") and style.phi("聚合物").endswith("$(聚合物)")
    assert style.symbol("model.chi_n.A-B") == r"$\chi_{\mathrm{AB}} N$"
    assert style.symbol("model.chi_n.A-BC") != style.symbol("model.chi_n.AB-C")


@pytest.mark.parametrize("name", ["flexible/lamellar", "flexible/hexagonal", "flexible/bcc"])
def test_densities_above_one_are_shown(name: str) -> None:
    result = solved(name)
    result.phi["A"] *= 1.3 / result.phi["A"].max()
    axes = result.plot("A").axes[-1]
    if name.endswith("lamellar"):
        assert axes.lines[0].get_ydata().max() == pytest.approx(1.3, abs=0.01) and axes.get_ylim()[1] > 1.3
    else:
        picture = axes.collections[0]
        assert picture.get_clim()[1] == pytest.approx(picture.get_array().max(), abs=0.02)
        assert picture.get_clim()[1] > 1.2


def test_a_ball_is_drawn_with_the_area_of_its_disc_in_an_oblique_cell():
    edges = np.array([[4, 0, 0], [-1, 4, 0], [0.5, 0, 5]])
    places = (np.moveaxis(np.indices([48] * 3), 0, -1) / 48 - 0.5) @ edges
    axes = Figure().add_subplot()
    solid.draw(axes, 0.5 - 0.5 * np.tanh(3 * (np.linalg.norm(places, axis=-1) - 1.2)), edges, "")
    left, right, bottom, top = axes.images[0].get_extent()
    covered = axes.images[0].get_array()[..., 3].mean() * (right - left) * (top - bottom)
    assert covered == pytest.approx(np.pi * 1.2**2, rel=0.02)


def test_a_sample_is_drawn_in_nm_with_its_blocks_and_its_molecule():
    result = solved("molecules/conjugated-diblock")
    assert result.cell_nm[0, 0] == pytest.approx(17.926, abs=1e-3)
    assert "nm" in result.plot().axes[1].get_xlabel()
    assert np.allclose(result.block_fields[0, 1]["phi"], result.phi["P3HT"])
    assert result.vertices[0, 1].mean() == pytest.approx(1)
    assert list(result.blocks["monomer"]) == ["PS", "P3HT"] and result.blocks["bridging"].isna().all()
    densities, vertices, polar = result.plot_blocks().axes
    assert [len(axes.lines) for axes in (densities, vertices, polar)] == [2, 3, 1]
    assert densities.get_xlim() == pytest.approx((0, 17.926), abs=1e-3)
    coil, rod = result.plot_molecules().axes[0].lines
    assert coil.get_linewidth() < rod.get_linewidth()


def test_blocks_are_mapped_in_two_dimensions_only_if_they_were_asked_for():
    with pytest.raises(scft_mpi.InputError, match=r"output\.blocks"):
        solved("flexible/hexagonal").plot_blocks()
    titles = [axes.get_title() for axes in solved("flexible/hexagonal", set={"output.blocks": True}).plot_blocks().axes]
    assert titles == ["block 0 A", "block 1 B", "vertex 0", "vertex 1", "vertex 2"]


def test_a_twisted_director_and_each_mesogens_order_are_read_and_drawn(tmp_path):
    chains = [{"fraction": 0.5, "blocks": [{"monomer": name, "length": 1}]} for name in "PQ"]
    monomers = {name: {"lambda": 5, "beta": 2} for name in "PQ"}
    forces = {"eta_n": {"P-P": 9, "P-Q": 7, "Q-Q": 6}, "chirality": -0.25, "range": 0.15}
    melt = {"model": {"monomers": monomers, "chains": chains, **forces}, "output": {"report": False}}
    helix = scft_mpi.solve(melt, set={"initial.phase": "cholesteric"}, output=tmp_path / "helix")
    assert helix.pitch == pytest.approx(-2 * helix.cell[0, 0])
    assert helix.monomers.order["P"] > helix.monomers.order["Q"]
    assert np.allclose(sum(own["S"] for own in helix.monomer_fields.values()), helix.S)
    assert helix.plot().axes[0].get_xlim() == pytest.approx((0, -helix.pitch))
    assert [line.get_label() for line in helix.plot_orders().axes[0].lines] == ["P", "Q"]

    rough = {"initial.phase": "blue-phase-2", "grid.mesh": 12, "grid.n_theta": 7, "solver.grid_error": "none"}
    blue = scft_mpi.solve(melt, set=rough, output=tmp_path / "blue")
    assert blue.pitch is None and blue.plot().axes[0].get_title() == "lines of defects"
    assert [axes.get_title() for axes in blue.plot_orders().axes] == ["P", "Q"]


def test_measurements_are_read_and_drawn(tmp_path):
    blocks = [{"monomer": "A", "length": 0.5}, {"monomer": "B", "length": 0.5}]
    model = {"monomers": {"A": {"b": 1}, "B": {"b": 1}}, "chi_n": 20, "chains": [{"blocks": blocks}]}
    source = {"model": model, "initial": {"phase": "lamellar"}}
    plain = scft_mpi.solve(source, output=tmp_path)
    assert (plain.bands, plain.moduli, plain.frank, plain.tension) == (None,) * 4
    with pytest.raises(scft_mpi.InputError, match=r"measure: \[bands\]"):
        plain.plot_bands()

    result = scft_mpi.solve(source | {"measure": ["bands", "moduli", "scattering"]}, output=tmp_path, resume=True)
    assert result.summary["iterations"] == plain.summary["iterations"]
    assert result.moduli["matrix"][2, 2] == result.moduli["compression"] > 0
    assert result.bands["eigenvalue"] == pytest.approx(result.band_structure["eigenvalue_1"].min())
    assert len(result.plot_bands().axes[0].get_legend().texts) == result.band_structure["line"].nunique()
    assert result.reflections["wavenumber"][0] == pytest.approx(2 * np.pi / result.cell[0, 0])
    legend = result.plot_scattering(measured=[[1.5, 2.0, 0.1], [1.6, 1.0, 0.1]]).axes[0].get_legend()
    assert [text.get_text() for text in legend.texts] == ["measured"]
    with pytest.raises(scft_mpi.InputError, match="a row for each point"):
        result.plot_scattering(measured=[1.0, 2.0])


ROUGH = {"solver.tolerance": 1e-2, "solver.dealias": "always", "solver.grid_error": "none", "grid.n_theta": 7}


def test_a_honeycomb_shows_its_three_monomers_in_one_map_and_its_directors_on_the_rods():
    result = solved("chains/t-shape", set=ROUGH | {"grid.mesh": 16, "solver.levels": 1})
    mixed, rods = result.plot().axes
    assert [text.get_text() for text in mixed.get_legend().texts] == ["A", "B", "R"]
    colours = mixed.collections[0].get_array()
    # B is yellow, and fills the middle of the first of two cells.
    red, green, blue = colours[len(colours) // 4, len(colours) // 4]
    assert min(red, green) > 0.7 > 0.4 > blue
    assert [len(axes.collections) for axes in (mixed, rods, *result.plot("B").axes)] == [1, 2, 1]
    assert '"mixture":[' in (result.directory / "report.html").read_text()


@pytest.mark.parametrize(("director", "axis"), [([0, 0, 1], 1), ([1, 0, 0], 0)])
def test_the_slice_of_a_crystal_holds_its_director(director, axis):
    model = {"chi_n": 20, "eta_n": 40, "f": 0.78, "lambda": 100, "beta": 2}
    source = {"model": model, "external": {"align": {"strength": 2, "axis": director}}}
    start = {"initial.phase": "bcc", "initial.director": director, "grid.mesh": 12}
    result = scft_mpi.solve(source, set=ROUGH | start)
    panel = result.plot().axes[1]
    assert panel.get_ylabel().startswith("$z" if axis else "$y")
    lengths = sum(abs(end - begin) for begin, end in panel.collections[1].get_segments())
    assert lengths[axis] > 5 * lengths[1 - axis]
    assert "A slice through the rods B" in (result.directory / "report.html").read_text()
