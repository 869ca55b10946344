"""The result of one solve."""

import copy
import json
import math
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import yaml

from . import _geometry
from ._errors import Error, InputError
from ._files import Array, FieldFile, read_json, read_table
from ._inputs import Location

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike


class _Loader(yaml.SafeLoader):
    """Reads 1e-6 as a number, as YAML 1.2 does."""


_Loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"^-?[0-9.]+e[-+]?[0-9]+$"), list("-0123456789"))


class Result:
    """A run's folder, or one field file. Arrays cover the whole mesh, and are read when they are first used."""

    directory: Path
    summary: dict[str, Any]
    """The keys of `summary.json`. It is empty for a field file that has none beside it."""
    history: pd.DataFrame
    """A row for each iteration."""
    profile: pd.DataFrame
    """For a 1D run: z, each density, the order and the tilt."""
    scattering: pd.DataFrame
    """With `measure: [scattering]`: the structure factors of a flat state, or the powder curve of an ordered one."""
    band_structure: pd.DataFrame
    """With `measure: [bands]`: a row for each wavevector, with its lowest eigenvalues."""
    reflections: pd.DataFrame
    """For an ordered state, a row for each family of reflections."""

    def __init__(self, path: Location) -> None:
        path = Path(path).expanduser().absolute()
        file = path if path.is_file() else path / "fields.h5"
        self.directory, self._file = file.parent, FieldFile(file)
        is_run = file.name == "fields.h5"
        record = read_json(self.directory / "summary.json" if is_run else file.with_suffix(".json"))
        self.summary = record if is_run else record.get("outcome", {}).get("Ok", {})
        if not self.summary and not file.is_file():
            raise InputError(f"{path}: holds no results; name the folder of a run, a sweep or a search that has ended")
        self._stored_domains = _geometry.read(self.directory / _geometry.DOMAINS) if is_run else None
        self.history, self.profile, self.scattering, self.reflections, self.band_structure = (
            read_table(self.directory / f"{name}.csv") if is_run else pd.DataFrame()
            for name in ("history", "profile", "scattering", "reflections", "bands")
        )

    def __repr__(self) -> str:
        return f"<Result: {self.status}, {self.structure}, F = {self.free_energy:.8f} kT, in {self.directory}>"

    @property
    def status(self) -> str:
        """`converged`, `not_converged`, `diverged` or `stopped`."""
        return str(self.summary.get("status", "unknown"))

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def free_energy(self) -> float:
        """Per N monomers, in kT."""
        return self._number("free_energy")

    @property
    def grid_error(self) -> float:
        """The error that the grid leaves in the free energy. It is NaN where it was not measured."""
        return self._number("grid_error")

    @property
    def excess_density(self) -> float:
        """The largest difference of the total density from its aim."""
        return self._number("excess_density")

    @property
    def pitch(self) -> float | None:
        """Of a cholesteric, in Rg. It is negative if the helix is left-handed."""
        return None if self.summary.get("pitch") is None else self._number("pitch")

    @property
    def frank(self) -> dict[str, float] | None:
        """With `measure: [frank]`, the `splay`, `twist` and `bend` constants of a nematic, in kT Rg² for N monomers."""
        constants = self.summary.get("frank")
        return None if constants is None else dict(constants)

    @property
    def moduli(self) -> dict[str, Any] | None:
        """With `measure: [moduli]`, the `matrix` in Voigt's order, and for layers `compression` and `bending`."""
        found = self.summary.get("moduli")
        return None if found is None else {**found, "matrix": np.array(found["matrix"])}

    @property
    def bands(self) -> dict[str, Any] | None:
        """With `measure: [bands]`: whether the state is `stable`, and its lowest `eigenvalue` with its `wavevector`."""
        found = self.summary.get("bands")
        return None if found is None else dict(found)

    @property
    def tension(self) -> float | None:
        """Of an `interface`, in kT Rg over the volume of N monomers."""
        return None if self.summary.get("tension") is None else self._number("tension")

    @property
    def width(self) -> float | None:
        """Of an `interface`, in Rg."""
        return None if self.summary.get("width") is None else self._number("width")

    def _number(self, key: str) -> float:
        value = self.summary.get(key)
        return math.nan if value is None else float(value)

    @property
    def structure(self) -> str:
        return str(self.summary.get("structure", "unknown"))

    @property
    def warnings(self) -> dict[str, str]:
        """The message of each warning, by its code."""
        return {warning["code"]: warning["message"] for warning in self.summary.get("warnings", [])}

    @cached_property
    def config(self) -> dict[str, Any]:
        """The input with every default filled in, but without its folder. `solve` takes it."""
        config = copy.deepcopy(self.summary.get("config")) or yaml.load(self._file.text("config"), _Loader)
        config.get("output", {}).pop("directory", None)
        return dict(config)

    @cached_property
    def phi(self) -> dict[str, Array]:
        """Each monomer's volume fraction, by its name."""
        densities = self._file.group("phi")
        if not densities:
            raise Error(f"{self._file.path} holds only fields; `solve(result.config, start=result)` gives the rest")
        return densities

    @cached_property
    def w(self) -> dict[str, Array]:
        """Each monomer's field, by its name."""
        return self._file.group("w")

    @cached_property
    def S(self) -> Array | None:
        """The order tensor, with two further axes of 3. It is None without wormlike blocks, as are the next three."""
        return self._file.array("S")

    @cached_property
    def M(self) -> Array | None:
        """The orientation field."""
        return self._file.array("M")

    @cached_property
    def order(self) -> Array | None:
        """The local order of the wormlike segments."""
        return self._file.array("order")

    @cached_property
    def director(self) -> Array | None:
        """Its axis, with a further axis of 3."""
        return self._file.array("director")

    @cached_property
    def mask(self) -> Array | None:
        """The share of each point that walls leave to the melt, if there are any."""
        return self._file.array("mask")

    @cached_property
    def cell(self) -> Array:
        """An edge in each row, in Rg."""
        return np.asarray(self._file.array("cell"))

    @cached_property
    def cell_nm(self) -> Array | None:
        """The same in nm, for a `sample`."""
        rg_nm = self._file.array("rg_nm")
        return None if rg_nm is None else self.cell * rg_nm[0]

    @property
    def unit(self) -> str:
        """The unit of length in its plots: `nm` for a `sample`, and otherwise `Rg`."""
        return "Rg" if self.cell_nm is None else "nm"

    @cached_property
    def monomers(self) -> pd.DataFrame:
        """A row for each monomer, by its name: its fraction, and a wormlike one's own order and director."""
        table = pd.DataFrame.from_dict(self.summary.get("monomers", {}), orient="index")
        return table.astype({"order": float}) if len(table) else table

    @cached_property
    def monomer_fields(self) -> dict[str, dict[str, Array]]:
        """By the name of each wormlike monomer: its own `S`, and the `M` that it feels."""

        def fields(monomer: str) -> dict[str, Array]:
            found = {name: self._file.array(f"monomers/{monomer}/{name}") for name in ("S", "M")}
            return {name: values for name, values in found.items() if values is not None}

        return {name: own for name in self._file.text("monomers").split("\n") if (own := fields(name))}

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """With `output.blocks`, a row for each block of the input: its order, extension and bridging."""
        table = pd.DataFrame(self.summary.get("blocks", []))
        return table.astype({column: float for column in table if column not in ("chain", "block", "monomer")})

    @cached_property
    def block_fields(self) -> dict[tuple[int, int], dict[str, Array]]:
        """By chain and block: `phi`, and for a wormlike block `S` and `polar`."""

        def fields(chain: int, block: int) -> dict[str, Array]:
            found = {name: self._file.array(f"blocks/{chain}/{block}/{name}") for name in ("phi", "S", "polar")}
            return {name: values for name, values in found.items() if values is not None}

        return {index: fields(*index) for index in self._file.numbered("blocks")}

    @cached_property
    def vertices(self) -> dict[tuple[int, int], Array]:
        """By chain and vertex: the density of that end or joint, over its mean."""
        indices = self._file.numbered("vertices")
        return {(chain, own): np.asarray(self._file.array(f"vertices/{chain}/{own}")) for chain, own in indices}

    @cached_property
    def points(self) -> Array:
        """The x, y and z of each point. A 1D cell lies along z."""
        mesh = next(iter((self.w or self.phi).values())).shape
        places = (np.moveaxis(np.indices(mesh), 0, -1) / mesh) @ self.cell
        padding = (2, 0) if len(mesh) == 1 else (0, 3 - len(mesh))
        return np.pad(places, [(0, 0)] * len(mesh) + [padding])

    def _unchanged_file(self) -> Path:
        return self._file.require_unchanged()

    def _domains(self) -> _geometry.Geometry | None:
        """Which monomer to show, at what level and in which plane. It is None, with a warning, if that is unknown."""
        if self._stored_domains is not None and _geometry.describes(self._stored_domains, self.phi):
            return self._stored_domains
        return self._computed_domains()

    def _computed_domains(self) -> _geometry.Geometry | None:
        return _geometry.compute_domains(self.phi, self.cell, json.dumps(self.config, ensure_ascii=False))

    def plot(self, monomer: str | None = None, *, figure: "Figure | None" = None) -> "Figure":
        """Profiles in 1D, a map in 2D, and the domains with a section in 3D.

        A cholesteric or a blue phase shows its director instead, unless `monomer` is given. Maps and domains are of
        `monomer`, which by default is the one that the report shows: `initial.domain`, or the scarcest of those that
        vary much. Without it, three monomers or more share one map, and the rods have a panel of their own with the
        directors. In 3D that is a slice that holds the mean director. Pass `figure=plt.figure()` to use pyplot.
        """
        from .plots import structure

        if monomer is not None and monomer not in self.phi:
            raise InputError(f"monomer: there is no {monomer!r}; choose one of {', '.join(self.phi)}")
        if monomer is None and self.structure.startswith(("cholesteric", "blue-phase")):
            return self.plot_director(figure=figure)
        return structure.plot(self, monomer, figure)

    def plot_director(self, *, figure: "Figure | None" = None) -> "Figure":
        """The director field, and in 3D its lines of defects."""
        from .plots import director

        if self.S is None:
            raise Error(f"{self._file.path} holds no order tensor, so there is no director to draw")
        return director.plot(self, self.S, figure)

    def plot_orders(self, *, figure: "Figure | None" = None) -> "Figure":
        """The aligned part of each wormlike monomer: its volume fraction times its own local order."""
        from .plots import director

        if not any("S" in fields for fields in self.monomer_fields.values()):
            raise Error(f"{self._file.path} holds no wormlike monomer's own order; solve again from this result")
        return director.own_orders(self, figure)

    def plot_blocks(self, chain: int = 0, *, figure: "Figure | None" = None) -> "Figure":
        """Where each block and each vertex of one chain lies. The run needs `output.blocks`."""
        from .plots import blocks

        chains = sorted({number for number, _ in self.block_fields})
        if not chains:
            raise InputError("output.blocks: was not asked for; solve with `output: {blocks: true}`")
        if chain not in chains:
            raise InputError(f"chain: there is no {chain!r}; choose one of {', '.join(map(str, chains))}")
        return blocks.plot(self, chain, figure)

    def plot_molecules(self, *, figure: "Figure | None" = None) -> "Figure":
        """A sketch of each chain, with wavy lines for flexible blocks and bars for wormlike ones."""
        from .plots import blocks

        sketches = (self._stored_domains or {}).get("molecules") or (self._computed_domains() or {}).get("molecules")
        if not sketches:
            raise Error(f"{self._file.path}: its molecules cannot be drawn without the program and a recorded input")
        return blocks.molecules(sketches, list(self.phi), figure)

    def plot_scattering(
        self, column: str | None = None, *, measured: "ArrayLike | None" = None, figure: "Figure | None" = None
    ) -> "Figure":
        """One `column` of `scattering`: by default the intensity, or else the first.

        `measured` has a row for each point to lay over it: the wavenumber, the intensity, and optionally its error. Its
        units are those of the plot, which for a `sample` are 1/nm and 1/cm.
        """
        from .plots import scattering

        if self.scattering.empty:
            reason = self.warnings.get("not_measured", "solve with `measure: [scattering]`")
            raise InputError(f"measure: this result has no scattering; {reason}")
        return scattering.plot(self.scattering, column, measured, figure)

    def plot_bands(self, *, figure: "Figure | None" = None) -> "Figure":
        """The eigenvalues along each line of wavevectors."""
        from .plots import bands

        if self.band_structure.empty:
            reason = self.warnings.get("not_measured", "solve with `measure: [bands]`")
            raise InputError(f"measure: this result has no bands; {reason}")
        return bands.plot(self.band_structure, figure)

    def plot_convergence(self, *, figure: "Figure | None" = None) -> "Figure":
        """The residual and the stress at each iteration."""
        from .plots import energies

        return energies.convergence(self.history, figure)
