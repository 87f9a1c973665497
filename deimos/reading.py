"""Opens a user's file with the reader for its format. A reader, and its libraries, are loaded when first needed."""

from __future__ import annotations

import functools
import importlib
import re
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from deimos.archives import decompress, unpack
from deimos.content import Collection, Content, Floats, Raster, Table
from deimos.findings import OptionNeeded, remedy
from deimos.limits import MAX_LAYERS
from deimos.names import match_name
from deimos.options import ReadOptions
from deimos.sources import AUXILIARY, auxiliary_file, file_parts
from life_engine.base.errors import UserError, did_you_mean

_GRIDS = {
    ".asc": "ascii_grid.read_ascii_grid",
    **dict.fromkeys((".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp", ".gif"), "images.read_image"),
}
_TEXTS = dict.fromkeys((".csv", ".tsv", ".tab", ".txt"), "delimited.read_delimited")
_READERS = {
    **_GRIDS,
    **dict.fromkeys((".nc", ".nc4"), "netcdf.read_netcdf"),
    ".shp": "shapefile.read_shapefile",
    **dict.fromkeys((".geojson", ".json"), "geojson.read_geojson"),
    ".gpkg": "geopackage.read_geopackage",
    ".kml": "kml.read_kml",
    **_TEXTS,
    **dict.fromkeys((".xlsx", ".xlsm"), "workbook.read_workbook"),
    ".parquet": "parquet.read_parquet",
}
_ZIPS = (".zip", ".kmz")
# Beside other data in a zip, such a file is usually a read-me, a legend or an icon.
_EXTRAS = (".txt", ".json", ".png", ".jpg", ".jpeg", ".gif", ".bmp")


def _ending(path: Path) -> str:
    return path.suffix.lower().strip()


def check_known(path: Path) -> None:
    """Raise UserError unless the ending of `path` is that of a known format or archive. The file is not opened."""
    if _ending(path) not in (*_READERS, *_ZIPS, ".gz"):
        raise UserError(
            f"{path.name} is not in a known format. Use one of {', '.join(_READERS)}, or a zip or gzip of one."
        )


def open_file(path: Path, options: ReadOptions, scratch: Path) -> Content:
    """Open `path` with `options`, unpacking it if it is an archive. Raises UserError if it cannot be read.

    The content can be read for as long as the folder `scratch` exists.
    """
    if not path.is_file():
        raise UserError(f'There is no file "{path}". Check the path.')
    check_known(path)
    if not path.stat().st_size:
        raise UserError(f"{path.name} is empty. Copy or export it again.")
    own, ending = Path(tempfile.mkdtemp(dir=scratch)), _ending(path)
    if ending == ".gz":
        if _ending(inner := own / path.stem) not in _READERS:
            raise UserError(f"{path.name} does not say what it holds. Name it as in rain.csv.gz.")
        decompress(path, inner)
        for part in list(file_parts(path))[1:]:
            (own / (inner.name + AUXILIARY if part == auxiliary_file(path) else part.name)).symlink_to(part.resolve())
        return open_file(inner, options, scratch)
    if ending in _ZIPS:
        return _members(path, unpack(path, own), own, options, scratch)
    if ending == ".txt":
        with path.open("rb") as file:
            if re.match(rb"(?i)\W*ncols\s+\d", file.read(80).replace(b"\x00", b"")):  # ArcGIS names its grids so
                ending = ".asc"
    module, function = _READERS[ending].split(".")
    content: Content = getattr(importlib.import_module(f"deimos.formats.{module}"), function)(path, options, own)
    return content


def _members(archive: Path, files: list[Path], folder: Path, options: ReadOptions, scratch: Path) -> Content:
    known = [file for file in sorted(files) if _ending(file) in _READERS and not file.name.startswith("~$")]
    if grids := [file for file in known if _ending(file) in _GRIDS]:
        for index in (file for file in known if _ending(file) in _TEXTS and options.layer is None):
            from deimos.formats.stacks import read_stack

            if stack := read_stack(archive.name, index, grids, options, functools.partial(open_file, scratch=scratch)):
                return stack
    main = [
        file for file in known if _ending(file) not in _EXTRAS or (file in grids and len(list(file_parts(file))) > 1)
    ]
    known = main if len(main) == 1 and options.layer is None else known
    if not known:
        raise UserError(f"{archive.name} holds no file in a known format ({', '.join(_READERS)}).")
    if len(known) == 1 and (options.layer is None or not match_name(options.layer, [known[0].stem])):
        return open_file(known[0], options, scratch)
    stems = Counter(file.stem for file in known)
    names = [file.stem if stems[file.stem] == 1 else file.relative_to(folder).as_posix() for file in known]
    openers = [functools.partial(open_file, file, options, scratch) for file in known]
    return Collection(archive.name, dict(zip(names, openers, strict=True)))


def choose_layer(content: Content, layer: str | None) -> Content:
    """Open the named `layer` of `content`. A layer within a zipped file is named as in "file/layer".

    With None, the only layer is opened, and a collection of several is returned as it is. So is content without layers.
    Raises OptionNeeded if the collection has no such layer.
    """
    while isinstance(content, Collection):
        layers = content.layers
        if not 0 < len(layers) <= MAX_LAYERS:
            raise UserError(f"{content.name} holds {len(layers):,} layers of data; it needs 1 to {MAX_LAYERS}.")
        if layer is None:
            if len(layers) > 1:
                return content
            content = next(iter(layers.values()))()
        elif name := match_name(layer, layers):
            content, layer = layers[name](), None
        elif name := match_name(layer.partition("/")[0], layers):
            content, layer = layers[name](), layer.partition("/")[2]
        else:
            message = f'{content.name} has no layer "{layer}".{did_you_mean(layer, layers)}'
            raise OptionNeeded("layer", message, *which_layer(content, None).remedies)
    return content


def which_layer(collection: Collection, within: str | None) -> OptionNeeded:
    """The error that asks for a layer of `collection`, with a remedy for each.

    `within` is the collection's own name as a layer of a zip, or None.
    """
    names = [f"{within}/{name}" if within else name for name in collection.layers]
    message = f'{collection.name} holds {len(names)} layers. Name one with layer = "...".{did_you_mean("", names)}'
    return OptionNeeded("layer", message, *(remedy(f'Use "{name}"', layer=name) for name in names))


def apply_options(content: Raster | Table, options: ReadOptions) -> None:
    """Change `content` in place to use the CRS in `options`, and for a raster also the unit and nodata.

    A raster's infinite values become NaN too.
    """
    if options.crs:
        from deimos.projection import parse_crs

        content.crs = parse_crs(options.crs)
        content.findings[:] = [finding for finding in content.findings if finding.code != "stated_crs"]
    if isinstance(content, Table):
        return
    stored, content.unit = content.window, options.unit or content.unit

    def window(frame: int, rows: slice, columns: slice) -> Floats:
        values = stored(frame, rows, columns)
        values[np.isinf(values)] = np.nan
        if options.nodata is not None:  # the file may hold it in 32 bits
            with np.errstate(over="ignore"):
                values[(values == options.nodata) | (values == float(np.float32(options.nodata)))] = np.nan
        return values

    content.window = window
