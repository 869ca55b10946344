import numpy as np
import pytest
from conftest import MODEL, REPOSITORY

import scft_mpi

FIXTURES = REPOSITORY / "tests/fixtures/v1"
BLEND = {
    "monomers": {"A": {"b": 1}, "B": {"b": 1}},
    "chains": [{"blocks": [{"monomer": name, "length": 1}]} for name in "AB"],
}


def test_a_blend_has_the_binodal_of_flory_and_huggins_in_its_table_and_its_diagram():
    vary = {"model.chi_n": [1.5, 2.5, 3], "model.chains.0.fraction": np.linspace(0.02, 0.98, 5)}
    found = scft_mpi.sweep({"model": BLEND, "sweep": {"vary": vary, "phases": ["uniform"]}}, ranks=2)
    ties = found.coexistence
    np.testing.assert_allclose(np.log(1 / ties["fraction_a"] - 1) / (1 - 2 * ties["fraction_a"]), [2.5, 3], atol=1e-4)
    axes = found.plot().axes[0]
    demixed = next(shapes for shapes in axes.collections if shapes.get_label() == "two-phase").get_paths()
    is_shaded = [any(path.contains_point(at) for path in demixed) for at in [(2.8, 0.5), (2.8, 0.05), (1.7, 0.5)]]
    assert is_shaded == [True, False, False]
    assert (axes.get_xlabel(), [text.get_text() for text in axes.get_legend().texts]) == (
        r"$\chi N$",
        ["uniform", "two-phase"],
    )
    assert scft_mpi.load(found.directory).table.equals(found.table)


def test_a_search_ranks_its_states_and_gives_the_best():
    found = scft_mpi.search({"model": MODEL, "search": {"phases": ["lamellar", "hexagonal"], "random": 0}})
    assert found.best.structure == "lamellar" and found.best.free_energy == found.table["free_energy"].min()
    assert found.best.phi["A"].mean() == pytest.approx(0.6)
    assert found.plot().axes[0].get_yticklabels()[0].get_text() == "lamellar"
    found.table[::-1].to_csv(found.directory / "search.csv", index=False)
    resorted = scft_mpi.load(found.directory)
    assert isinstance(resorted, scft_mpi.Search) and resorted.best.free_energy == found.best.free_energy
    assert resorted.plot().axes[0].get_yticklabels()[0].get_text() == "lamellar"


def test_the_files_of_the_first_release_load_and_serve_as_starts():
    old = scft_mpi.load(FIXTURES / "sweep/run")
    assert old.keys == ["model.f"] and old.boundaries["model.f"][0] == pytest.approx(0.7023953)
    assert old.coexistence.empty and len(old.solves()) > len(old.table)
    curves = {line.get_label(): line for line in old.plot().axes[0].lines}
    assert len(curves["lamellar"].get_xdata()) > old.table["model.f"].nunique()
    state = old.state(0)
    with pytest.raises(scft_mpi.Error, match="only fields"):
        state.plot()
    assert scft_mpi.solve(state.config, start=state).free_energy == pytest.approx(state.free_energy, abs=2e-5)
    run = scft_mpi.load(FIXTURES)
    assert sum(run.phi.values()) == pytest.approx(1, abs=0.1) and run.plot().axes


def test_what_is_no_result_is_refused(tmp_path):
    with pytest.raises(scft_mpi.InputError, match="no results"):
        scft_mpi.load(tmp_path)
    with pytest.raises(scft_mpi.InputError, match="no field file"):
        scft_mpi.load(FIXTURES / "checkpoint.h5").plot()


def test_labels_name_the_curves_and_a_key_without_a_symbol_is_put_in_words():
    blocks = [{"monomer": name, "length": 0.5} for name in "AB"]
    model = {"monomers": BLEND["monomers"], "chi_n": 20, "chains": [{"blocks": blocks}]}
    phases = [{"phase": "hexagonal", "label": f"C({name})", "initial": {"domain": name}} for name in "AB"]
    section = {"vary": {"model.chains.0.blocks.1.length": [0.4, 0.7]}, "phases": phases}
    found = scft_mpi.sweep({"model": model, "grid": {"mesh": 24}, "sweep": section})
    axes = found.plot_free_energy(reference="C(A)").axes[0]
    assert [line.get_label() for line in axes.lines[:2]] == ["C(A)", "C(B)"]
    assert axes.get_xlabel() == "length of block 1"
    assert set(found.solves().query("phase == 'hexagonal'")["label"]) == {"C(A)", "C(B)"}


def test_a_traced_sweep_has_its_curves_and_draws_them_unless_its_tables_no_longer_fit():
    vary = {"model.f": [0.1, 0.3, 0.5], "model.eta_n": [6, 18, 30]}
    model = {"chi_n": 0, "lambda": float("inf"), "beta": 2}
    found = scft_mpi.sweep({"model": model, "sweep": {"vary": vary, "phases": ["nematic"], "resolution": 0.005}})
    points = found.curves[found.keys].to_numpy()
    # Maier and Saupe's transition, for rods that are diluted by their coils.
    assert points[:, 1] * (1 - points[:, 0]) ** 2 == pytest.approx(6.8122, rel=1e-3)

    def borders():
        return [line for drawn in found.plot().axes[0].collections for line in getattr(drawn, "get_segments", list)()]

    assert len(points) > len(found.boundaries)
    assert np.array_equal(borders(), [points])
    found.table = found.table.sort_values("free_energy")
    assert np.array_equal(borders(), [points])
    found.table = found.table[found.table["model.f"] < 0.4]
    assert [len(line) for line in borders()] == [2]
