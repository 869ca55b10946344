"""The results of a sweep and of a search."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from . import _geometry
from ._errors import InputError
from ._files import read_json, read_table
from ._geometry import Geometry
from ._inputs import Location
from ._result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Study:
    directory: Path
    table: pd.DataFrame

    def __init__(self, path: Location, name: str) -> None:
        self.directory = Path(path).expanduser().absolute()
        self.table = read_table(self.directory / name)
        if "free_energy" not in self.table:
            raise InputError(f"{self.directory}: has no whole {name}; run it to its end, with resume=True")

    def state(self, row: int) -> Result:
        """The solve in a row of `table`. It serves as the `start` of another."""
        file = self.table["fields"].iloc[row]
        if not isinstance(file, str):
            raise InputError(f"row {row} reached no state of its own; choose one that has `fields`")
        return Result(self.directory / file)

    @property
    def _potential(self) -> str:
        """The column that the stable phase has least of."""
        is_open = "grand_potential" in self.table and self.table["grand_potential"].notna().any()
        return "grand_potential" if is_open else "free_energy"


def _holds_curves(path: Path) -> bool:
    """Beside a sweep that was not traced, a file of this name may be the user's own."""
    return path.is_file() and b"curve,phase_a,phase_b" in path.read_bytes().replace(b'"', b"")


class Sweep(_Study):
    """A sweep's folder. `table` has a row for each phase at each point."""

    keys: list[str]
    """The one or two keys that it varies."""
    boundaries: pd.DataFrame
    curves: pd.DataFrame
    """The points of each traced boundary, in order. It is empty unless the sweep has a `resolution`."""
    coexistence: pd.DataFrame
    undetermined: pd.DataFrame

    def __init__(self, path: Location) -> None:
        super().__init__(path, "sweep.csv")
        # A spreadsheet may have added columns of its own, such as row numbers. Every key of the input has a dot.
        self.keys = [name for name in self.table.columns[: list(self.table.columns).index("phase")] if "." in name]
        self.boundaries = read_table(self.directory / "boundaries.csv", (*self.keys, "phase_a", "phase_b"))
        self.undetermined = read_table(self.directory / "undetermined.csv", (*self.keys, "uncertainty", "reason"))
        ends = ("phase_a", "fraction_a", "phase_b", "fraction_b")
        self.coexistence = read_table(self.directory / "coexistence.csv", ends)
        self._is_traced = _holds_curves(self.directory / "curves.csv")
        no_curves = pd.DataFrame(columns=[*self.keys, "curve", "phase_a", "phase_b", "kind", "uncertainty"])
        self.curves = read_table(self.directory / "curves.csv") if self._is_traced else no_curves
        self._tables_as_read = {name: table.copy() for name, table in self._tables().items()}
        self._checksums = {name: _geometry.checksum(self.directory / name) for name in self._tables()}

    @property
    def labels(self) -> "pd.Series[str]":
        """What each row of `table` competes as: the user's `label`, or else the name of its phase."""
        return self.table["label"].fillna(self.table["phase"]) if "label" in self.table else self.table["phase"]

    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables that the pictures are computed from, by the names of their files."""
        tables = {"sweep.csv": self.table, "boundaries.csv": self.boundaries, "coexistence.csv": self.coexistence}
        return tables | {"curves.csv": self.curves} if self._is_traced else tables

    def _geometry(self) -> Geometry | None:
        """What is drawn of the tables as they are now. It is None, with a warning, if that cannot be computed."""
        tables = self._tables()
        stored = _geometry.read(self.directory / _geometry.DIAGRAM)
        is_as_read = all(table.equals(self._tables_as_read[name]) for name, table in tables.items())
        if is_as_read and stored is not None and stored.get("checksums") == self._checksums:
            return stored
        return _geometry.compute_diagram(tables, self.directory / "sweep_points")

    def __repr__(self) -> str:
        return f"<Sweep along {' and '.join(self.keys)}: {len(self.boundaries)} boundaries, in {self.directory}>"

    def solves(self) -> pd.DataFrame:
        """Every credited solve, with those that found the boundaries: the keys, `phase`, the energies and `label`."""
        rows = []
        for record in map(read_json, sorted(self.directory.glob("sweep_points/*.json"))):
            if record.get("credited"):
                found = record["outcome"]["Ok"]
                rows.append([*record["place"], record["phase"], found["free_energy"], found.get("grand_potential")])
        others = pd.DataFrame(rows, columns=[*self.keys, "phase", "free_energy", "grand_potential"])
        # A record knows only its label.
        phases = dict(zip(self.labels, self.table["phase"], strict=True))
        others = others.assign(label=others["phase"], phase=[phases.get(label, label) for label in others["phase"]])
        listed = self.table.assign(label=self.labels)[self.table["credited"]].reindex(columns=others.columns)
        every = pd.concat(
            [part.astype({"grand_potential": float}) for part in (listed, others) if len(part)] or [listed]
        )
        return every.drop_duplicates([*self.keys, "label"]).sort_values(self.keys, ignore_index=True)

    def plot(self, *, figure: "Figure | None" = None) -> "Figure":
        """The phase diagram, or the free energies if only one key varies."""
        from .plots import diagram

        is_line = len(self.keys) == 1 or any(self.table[key].nunique() == 1 for key in self.keys)
        return self.plot_free_energy(figure=figure) if is_line else diagram.plot(self, figure)

    def plot_free_energy(
        self, at: float | None = None, *, reference: str | None = None, figure: "Figure | None" = None
    ) -> "Figure":
        """The free energies along the first key, in the row where the second is nearest to `at`.

        They are relative to the phase `reference`, or else to a common tangent, or to the lowest phase.
        """
        from .plots import energies

        if reference is not None and reference not in set(self.labels):
            raise InputError(f"reference: choose one of {', '.join(self.labels.unique())}")
        return energies.curves(self, at, reference, figure)


class Search(_Study):
    """A search's folder. `table` has a row for each distinct state, lowest first."""

    def __init__(self, path: Location) -> None:
        super().__init__(path, "search.csv")

    def __repr__(self) -> str:
        return f"<Search: {self.table['free_energy'].count()} states, in {self.directory}>"

    @property
    def best(self) -> Result:
        """The state of lowest free energy."""
        # A spreadsheet may have sorted the table otherwise.
        energies = self.table[self._potential].astype(float).fillna(math.inf)
        return self.state(int(energies.argmin()))

    def plot(self, count: int = 10, *, figure: "Figure | None" = None) -> "Figure":
        """The lowest states, by their free energy above the first."""
        from .plots import energies

        return energies.ranking(self, count, figure)
