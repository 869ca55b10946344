"""Python draws the geometry that the report draws, and still plots folders that lack it."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from conftest import REPOSITORY
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import scft_mpi
from scft_mpi._program import program

# A plot that falls back to its plainer form warns, so it fails any test that does not expect that.
pytestmark = pytest.mark.filterwarnings("error:this is a plainer plot")

FIXTURES = REPOSITORY / "tests/fixtures/v1"
DIBLOCK = {
    "monomers": {"A": {"b": 1}, "B": {"b": 1}},
    "chains": [{"blocks": [{"monomer": name, "length": 0.5} for name in "AB"]}],
}


@pytest.fixture(scope="module")
def finished_sweep(tmp_path_factory: pytest.TempPathFactory) -> Path:
    section = {"vary": {"model.chi_n": [9.5, 12, 14], "model.f": [0.47, 0.5]}, "phases": ["lamellar"]}
    return scft_mpi.sweep({"model": DIBLOCK, "sweep": section}, output=tmp_path_factory.mktemp("sweep")).directory


@pytest.fixture
def folder(finished_sweep: Path) -> Path:
    return Path(shutil.copytree(finished_sweep, "sweep"))


@pytest.fixture(scope="module")
def crystal(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return scft_mpi.solve(REPOSITORY / "configs/flexible/bcc.yaml", output=tmp_path_factory.mktemp("bcc")).directory


def hide_program(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("SCFT_MPI", "no-such-program")


def contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def regions(figure: Figure) -> dict[str, tuple[str, list[list[list[float]]]]]:
    """The colour and the polygons of each region that is drawn."""
    named = [shapes for shapes in figure.axes[0].collections if not shapes.get_label().startswith("_")]
    return {
        shapes.get_label(): (
            to_hex(shapes.get_facecolor()[0]),
            [path.vertices[:-1].tolist() for path in shapes.get_paths()],
        )
        for shapes in named
    }


def test_python_and_the_report_draw_the_stored_diagram(folder: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    hide_program(monkeypatch)
    stored = json.loads((folder / "diagram.json").read_text())["diagram"]["regions"]
    figure = scft_mpi.load(folder).plot()
    assert regions(figure) == {region["name"]: (region["colour"], region["polygons"]) for region in stored}
    assert [list(text.get_position()) for text in figure.axes[0].texts] == [own["label_anchor"] for own in stored]
    report = (folder / "report.html").read_text().lower()
    for region in stored:
        assert len(re.findall(f'<polygon[^>]*fill="{region["colour"]}"', report)) == len(region["polygons"])


def test_a_cycle_of_the_users_colours_the_phases(folder: Path) -> None:
    with matplotlib.rc_context({"axes.prop_cycle": matplotlib.cycler(color=["red", "blue"])}):
        assert regions(scft_mpi.load(folder).plot())["lamellar"][0] == "#ff8c8c"


@pytest.mark.parametrize("text", [None, "my notes", "[1]", '{"written_by":"scft-mpi","format_version":1,"chec'])
def test_a_sorted_table_without_its_geometry_gives_the_same_diagram(folder: Path, text: str | None) -> None:
    sweep = scft_mpi.load(folder)
    original = regions(sweep.plot())
    sweep.table.sort_values("free_energy").to_csv(folder / "sweep.csv")
    (folder / "diagram.json").unlink()
    if text is not None:
        (folder / "diagram.json").write_text(text)
    before = contents(folder)
    assert regions(scft_mpi.load(folder).plot()) == original
    assert contents(folder) == before


def test_stale_geometry_is_not_drawn(folder: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    sweep = scft_mpi.load(folder)
    sweep.table = sweep.table[sweep.table["model.chi_n"] > 10]
    assert list(regions(sweep.plot())) == ["lamellar"]
    sweep.table.to_csv(folder / "sweep.csv", index=False)
    assert list(regions(scft_mpi.load(folder).plot())) == ["lamellar"]
    hide_program(monkeypatch)
    with pytest.warns(UserWarning, match="plainer plot.*cannot find the program"):
        points = scft_mpi.load(folder).plot().axes[0].lines[0]
    assert points.get_label() == "lamellar"
    assert points.get_xydata().tolist() == [[12, 0.47], [12, 0.5], [14, 0.47], [14, 0.5]]


def test_python_and_the_report_draw_the_stored_level(crystal: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    domains = json.loads((crystal / "domains.json").read_text())
    level = next(view["solid"]["level"] for view in domains["monomers"] if view["name"] == domains["monomer"])
    assert f'"level":{level},"label":"φ_{{{domains["monomer"]}}}"' in (crystal / "report.html").read_text()
    drawn = []
    monkeypatch.setattr("scft_mpi.plots.solid.draw", lambda axes, values, edges, label, level: drawn.append(level))
    # A field file that has been moved has no stored geometry, so the program computes it.
    scft_mpi.load(shutil.copy(crystal / "fields.h5", "moved.h5")).plot()
    halved = scft_mpi.load(crystal)
    halved.phi[domains["monomer"]] *= 0.5
    halved.plot(domains["monomer"])
    hide_program(monkeypatch)
    scft_mpi.load(crystal).plot()
    assert drawn[0] == level and drawn[1] != level and drawn[2] == level


def test_a_crystal_plots_with_neither_geometry_nor_program(crystal: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    hide_program(monkeypatch)
    with pytest.warns(UserWarning, match="plainer plot"):
        axes = scft_mpi.load(shutil.copy(crystal / "fields.h5", "moved.h5")).plot().axes[0]
    assert " > 0." in axes.get_title() and axes.images[0].get_array()[..., 3].any()


def test_the_first_releases_sweep_plots_with_and_without_the_program(monkeypatch: pytest.MonkeyPatch) -> None:
    before = contents(FIXTURES)
    old = scft_mpi.load(FIXTURES / "sweep/run")
    full = old.plot_free_energy(reference="uniform").axes[0].lines
    hide_program(monkeypatch)
    with pytest.warns(UserWarning, match="plainer plot"):
        plain = {line.get_label(): line for line in old.plot_free_energy(reference="uniform").axes[0].lines}
    for line in full[:3]:
        np.testing.assert_allclose(line.get_xydata(), plain[line.get_label()].get_xydata())
    assert contents(FIXTURES) == before


@pytest.mark.skipif(os.geteuid() == 0, reason="no folder is read-only to root")
def test_a_read_only_folder_is_reported_elsewhere() -> None:
    old = Path(shutil.copytree(FIXTURES / "sweep/run", "old"))
    old.chmod(0o555)
    subprocess.run([program(), "report", "old", "--output", "new"], check=True)
    assert "Phase diagram" in Path("new/report.html").read_text()
    assert scft_mpi.load(old).plot().axes
