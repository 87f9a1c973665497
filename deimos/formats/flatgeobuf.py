"""Reads FlatGeobuf."""

from __future__ import annotations

import re
from pathlib import Path

from deimos.content import Collection
from deimos.formats.vectors import gdal_layers
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

# The last byte is the highest of the header's length. As it is 0, GDAL's other drivers see no text after it.
_START = re.compile(rb"fgb\x03fgb[\x00-\x09]...\x00", re.DOTALL)


def read_flatgeobuf(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the layer at `path`, through a link in `scratch`, to be read with `options`. It must be FlatGeobuf."""
    with path.open("rb") as file:
        if not _START.match(file.read(12)):
            raise UserError(f"{path.name} is not FlatGeobuf, though its name says so. Export it again.")
    (link := scratch / "features.fgb").symlink_to(path.resolve())
    return gdal_layers(path.name, link, "FlatGeobuf", options, [])
