"""Opens a NetCDF file, and finds its variables and their attributes."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4

from life_engine.base.errors import UserError

Variable = Any  # of netCDF4
_LIBRARY = threading.RLock()  # the NetCDF library is not safe on several threads, even with a file for each
_DAMAGE = (OSError, RuntimeError, ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError)


def _damaged(name: str) -> UserError:
    return UserError(f"{name} is not a netCDF file, or is damaged or cut short. Export it again.")


@dataclass(frozen=True)
class NetcdfFile:
    """A file that is safe to open. `link` lies in a folder of its own, and `name` is for messages."""

    link: Path
    name: str

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """The open file, whose variables give their values as they are stored. Its errors become UserError."""
        try:
            with _LIBRARY, netCDF4.Dataset(self.link) as dataset:
                dataset.set_auto_maskandscale(False)
                dataset.set_auto_chartostring(False)
                yield dataset
        except _DAMAGE:
            raise _damaged(self.name) from None


def _check_length(path: Path) -> None:
    """The NetCDF library reads zeros past the end of a classic file. SciPy maps its variables, and so notices."""
    from scipy.io import netcdf_file

    with warnings.catch_warnings(action="ignore"), netcdf_file(path, mmap=True):
        pass


def _refuse_links(path: Path) -> None:
    """NetCDF-4 is HDF5, in which a variable can keep its values in any other file."""
    import h5py

    def is_foreign(name: str, link: object) -> bool | None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        return item is None or (isinstance(item, h5py.Dataset) and bool(item.is_virtual or item.external)) or None

    with h5py.File(path, "r", locking=False) as file:
        if file.visititems_links(is_foreign):
            raise UserError(f"{path.name} has links, which can name other files. Copy it into one with nccopy.")


def checked_file(path: Path, scratch: Path) -> NetcdfFile:
    """The file at `path`, under a link in `scratch`. Raises UserError if it is damaged, or could name other files."""
    with path.open("rb") as file:
        start = file.read(4)
    try:
        if start in (b"CDF\x01", b"CDF\x02"):
            _check_length(path)
        elif start != b"CDF\x05":
            _refuse_links(path)
    except _DAMAGE:
        raise _damaged(path.name) from None
    (link := scratch / "variables.nc").symlink_to(path.resolve())
    return NetcdfFile(link, path.name)


def text_of(variable: Variable, attribute: str) -> str:
    """The `attribute` of `variable` as trimmed text, which is empty if it has none."""
    return str(variable.getncattr(attribute)).strip() if attribute in variable.ncattrs() else ""


def is_numeric(variable: Variable) -> bool:
    """Whether `variable` holds plain numbers."""
    return getattr(variable.datatype, "kind", "O") in "iuf"


def all_variables(group: Any) -> Iterator[Variable]:
    """The variables of `group`, and of the groups within it."""
    yield from group.variables.values()
    for inner in group.groups.values():
        yield from all_variables(inner)


def path_of(variable: Variable) -> str:
    """The name of `variable`, which in a group is written as in /forecast/rain."""
    group = variable.group().path
    return str(variable.name if group == "/" else f"{group}/{variable.name}")


def neighbours(variable: Variable) -> dict[str, Variable]:
    """The variables that `variable` can refer to by name: those of its group, and of the groups around that."""
    found, group = dict[str, Variable](), variable.group()
    while group is not None:
        found, group = group.variables | found, group.parent
    return found
