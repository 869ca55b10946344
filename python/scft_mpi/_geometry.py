"""Fetches what the program has computed for the pictures, so that a plot shows the same as the report.

The stored file serves if it was computed from the very data that are to be plotted. Otherwise the program computes it
again from a temporary copy of those data, which leaves the user's folder as it is.
"""

import json
import math
import warnings
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np
import pandas as pd

from . import _program
from ._errors import Error
from ._files import Array

Geometry = dict[str, Any]

DIAGRAM = "diagram.json"
DOMAINS = "domains.json"
FORMAT_VERSION = 1
# The program and numpy sum a field in different orders, so their means differ by rounding errors.
MOMENT_TOLERANCE = 1e-9


def _parse(text: bytes) -> Geometry | None:
    """Gives None for a file of the user's, a damaged one, or one of another format."""
    try:
        found = json.loads(text)
    except ValueError:
        return None
    is_ours = isinstance(found, dict) and found.get("written_by") == "scft-mpi"
    return found if is_ours and found.get("format_version") == FORMAT_VERSION else None


def read(path: Path) -> Geometry | None:
    try:
        return _parse(path.read_bytes())
    except OSError:
        return None


def checksum(path: Path) -> int | None:
    return zlib.crc32(path.read_bytes()) if path.is_file() else None


def _compute(name: str, copy_data: Callable[[Path], None]) -> Geometry | None:
    """Runs the program on what `copy_data` puts into a folder. If that fails, it warns and gives None."""
    try:
        _program.program()
        with TemporaryDirectory(prefix="scft-mpi-") as folder:
            copy_data(Path(folder))
            found = _parse(_program.output_of("report", "--geometry", folder))
        if found is None:
            raise Error("the program is of another release than this package")
        return found
    except (Error, OSError) as error:
        problem = f"no {name} matches these results, and it cannot be computed ({error})"
        warnings.warn(f"this is a plainer plot than the report's, because {problem}", stacklevel=2)
        return None


def compute_diagram(tables: Mapping[str, pd.DataFrame], records: Path) -> Geometry | None:
    """The geometry of a sweep that has these `tables`, by their files' names, and this folder of solves."""

    def copy_data(folder: Path) -> None:
        for name, table in tables.items():
            table.to_csv(folder / name, index=False)
        (folder / records.name).symlink_to(records)

    return _compute(DIAGRAM, copy_data)


def describes(domains: Geometry, phi: Mapping[str, Array]) -> bool:
    """Whether stored domains were computed from these densities."""

    def is_alike(view: Geometry) -> bool:
        density = phi[view["name"]]
        pairs = [(view["mean"], density.mean()), (view["deviation"], density.std())]
        is_close = all(math.isclose(stored, own, abs_tol=MOMENT_TOLERANCE) for stored, own in pairs)
        return is_close and list(density.shape) == domains["mesh"]

    views = domains["monomers"]
    return [view["name"] for view in views] == list(phi) and all(map(is_alike, views))


def compute_domains(phi: Mapping[str, Array], cell: Array, config: str) -> Geometry | None:
    """The geometry of these densities, and of the molecules. `config` is the text of their input."""

    def copy_data(folder: Path) -> None:
        with h5py.File(folder / "fields.h5", "w") as file:
            file.attrs["monomers"] = "\n".join(phi)
            file.attrs["config"] = config
            file["cell"] = cell
            for name, density in phi.items():
                file[f"phi/{name}"] = np.asarray(density, dtype=float)

    return _compute(DOMAINS, copy_data)
