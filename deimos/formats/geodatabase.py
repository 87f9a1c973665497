"""Reads an ESRI File Geodatabase, which is a folder of tables."""

from __future__ import annotations

import re
from pathlib import Path

from deimos.content import Collection
from deimos.formats.vectors import gdal_layers
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_TABLE_FILE = re.compile(r"a[0-9a-f]{8}\.(gdbtable|gdbtablx|gdbindexes)|gdb")


def read_geodatabase(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the vector layers and tables in the folder `path`, to be read with `options`. Its rasters are not read.

    Only its tables are linked into `scratch`, for GDAL to see. Raises UserError if it has none, or is damaged.
    """
    (folder := scratch / "layers.gdb").mkdir()
    for part in {each.name.lower(): each for each in path.iterdir()}.values() if path.is_dir() else ():
        if _TABLE_FILE.fullmatch(part.name.lower()) and part.is_file():
            (folder / part.name.lower()).symlink_to(part.resolve())
    if not (folder / "a00000001.gdbtable").exists():
        raise UserError(
            f"{path.name} is not a File Geodatabase, which is a folder. Bring the whole folder, or a zip of it."
        )
    return gdal_layers(path.name, folder, "OpenFileGDB", options, [])
