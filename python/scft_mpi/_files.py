"""Reads what the program wrote."""

import io
import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import Error, InputError

Array = NDArray[np.float64]

FORMAT_VERSION = 2
# A smaller file is held in memory, so that its result outlives a later run in the same folder.
HELD_BYTES = 1 << 25


def read_table(path: Path, columns: tuple[str, ...] = ()) -> pd.DataFrame:
    """An empty table with these columns, if there is no such file."""
    if not path.is_file():
        return pd.DataFrame(columns=list(columns))
    # Before 3.1, pandas reads the last digit wrongly unless it is told.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
    return pd.DataFrame(pd.read_csv(path, keep_default_na=False, na_values=["", "NaN"], **exact))


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes())) if path.is_file() else {}
    except ValueError as error:
        raise InputError(f"{path}: is damaged ({error}); solve again") from error


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.is_file() else None


class FieldFile:
    """A field file, as it was when this was made."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._stamp = _stamp(path)
        self._held = path.read_bytes() if self._stamp and path.stat().st_size < HELD_BYTES else None

    def require_unchanged(self) -> Path:
        if self._stamp is None:
            raise Error(f"{self.path} was not written, as the run was stopped; go on with resume=True")
        if _stamp(self.path) != self._stamp:
            raise Error(f"{self.path} has been replaced or removed since; give each run that you keep its own folder")
        return self.path

    def _open(self) -> h5py.File:
        try:
            held = self._held
            file = h5py.File(io.BytesIO(held)) if held else h5py.File(self.require_unchanged(), locking=False)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read as HDF5 ({error})") from error
        if not 1 <= file.attrs.get("format_version", 0) <= FORMAT_VERSION or "cell" not in file:
            file.close()
            raise InputError(f"{self.path}: is no field file of this release or an earlier one")
        return file

    def text(self, name: str) -> str:
        with self._open() as file:
            value = file.attrs[name]
            return value.decode() if isinstance(value, bytes) else str(value)

    def array(self, name: str) -> Array | None:
        with self._open() as file:
            return np.asarray(file[name][()], dtype=float) if name in file else None

    def group(self, name: str) -> dict[str, Array]:
        """Each monomer's dataset, in the order of the input."""
        found = {monomer: self.array(f"{name}/{monomer}") for monomer in self.text("monomers").split("\n")}
        return {monomer: values for monomer, values in found.items() if values is not None}

    def numbered(self, name: str) -> list[tuple[int, int]]:
        """The chains and the blocks or vertices in a group, in rising order."""
        with self._open() as file:
            return sorted((int(chain), int(own)) for chain, group in file.get(name, {}).items() for own in group)
