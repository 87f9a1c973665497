"""Opens a user's file with the reader for its format. A reader, and its libraries, are loaded when first needed."""

from __future__ import annotations

import functools
import importlib
import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from deimos.archives import decompress, unpack
from deimos.content import Cells, Collection, Content, Raster, Table
from deimos.findings import OptionNeeded, remedy
from deimos.limits import MAX_LAYERS
from deimos.names import match_name
from deimos.options import ReadOptions
from deimos.sources import APPENDED, COMPRESSED, GEODATABASE, MASK, appended_file, file_parts, folder_files
from life_engine.base.errors import UserError, did_you_mean

_GRIDS = {
    ".asc": "ascii_grid.read_ascii_grid",
    **dict.fromkeys((".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp", ".gif"), "images.read_image"),
}
_TEXTS = dict.fromkeys((".csv", ".tsv", ".tab", ".txt"), "delimited.read_delimited")
_CLIMATE = {
    **dict.fromkeys((".nc", ".nc4", ".cdf", ".netcdf"), "netcdf.reader.read_netcdf"),
    **dict.fromkeys((".grib", ".grb", ".grib1", ".grb1", ".grib2", ".grb2"), "grib.read_grib"),
}
_READERS = {
    **_GRIDS,
    **_CLIMATE,
    ".shp": "shapefile.read_shapefile",
    **dict.fromkeys((".geojson", ".json"), "geojson.read_geojson"),
    ".gpkg": "geopackage.read_geopackage",
    ".kml": "kml.read_kml",
    ".gpx": "gpx.read_gpx",
    ".gml": "gml.read_gml",
    ".fgb": "flatgeobuf.read_flatgeobuf",
    ".mif": "mapinfo.read_mapinfo",
    **dict.fromkeys((".osm", ".pbf"), "osm.reader.read_osm"),
    ".graphml": "graphml.read_graphml",
    GEODATABASE: "geodatabase.read_geodatabase",
    **_TEXTS,
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), "workbook.read_workbook"),
    ".parquet": "parquet.read_parquet",
}
_ZIPS = (".zip", ".kmz")
# Beside other data in a zip, such a file is usually a read-me, a legend or an icon.
_EXTRAS = (".txt", ".json", ".png", ".jpg", ".jpeg", ".gif", ".bmp")


def _ending(path: Path) -> str:
    return path.suffix.lower().strip()


def check_known(path: Path) -> None:
    """Raise UserError unless the ending of `path` is that of a known format or archive. The file is not opened."""
    if _ending(path) not in (*_READERS, *_ZIPS, *COMPRESSED):
        raise UserError(
            f"{path.name} is not in a known format. Use one of {', '.join(_READERS)}, or a zip, gzip or bzip2 of one."
        )


def open_file(path: Path, options: ReadOptions, scratch: Path) -> Content:
    """Open `path` with `options`. An archive is unpacked, and a folder is read like one.

    The content can be read for as long as the folder `scratch` exists. Raises UserError if it cannot be read.
    """
    if path.is_dir() and _ending(path) != GEODATABASE:
        return _members(path, folder_files(path), path, options, scratch)
    if not path.exists():
        raise UserError(f'There is no file "{path}". Check the path.')
    check_known(path)
    if path.is_file() and not path.stat().st_size:
        raise UserError(f"{path.name} is empty. Copy or export it again.")
    own, ending = Path(tempfile.mkdtemp(dir=scratch)), _ending(path)
    if ending in COMPRESSED:
        if _ending(inner := own / path.stem) not in _READERS:
            raise UserError(f"{path.name} does not say what it holds. Name it as in rain.csv.gz.")
        decompress(path, inner)
        appended = {appended_file(path, each): inner.name + each for each in APPENDED}
        for part in list(file_parts(path))[1:]:
            (own / appended.get(part, part.name)).symlink_to(part.resolve())
        return open_file(inner, options, scratch)
    if ending in _ZIPS:
        return _members(path, unpack(path, own), own, options, scratch)
    module, _, function = _READERS[_true_ending(path)].rpartition(".")
    content: Content = getattr(importlib.import_module(f"deimos.formats.{module}"), function)(path, options, own)
    if isinstance(content, Raster) and (mask := appended_file(path, MASK)):
        from deimos.formats.masks import apply_mask

        apply_mask(content, mask, options.band or 1, Path(tempfile.mkdtemp(dir=scratch)))
    return content


def _true_ending(path: Path) -> str:
    """ArcGIS names its grids .txt, and MapInfo its layers .tab, as others do their tables."""
    if (ending := _ending(path)) not in (".txt", ".tab"):
        return ending
    with path.open("rb") as file:
        start = file.read(80).replace(b"\x00", b"")
    if re.match(rb"(?i)\W*!table\b", start):
        return ".mif"
    return ".asc" if ending == ".txt" and re.match(rb"(?i)\W*ncols\s+\d", start) else ending


def _known_files(files: list[Path], folder: Path) -> list[Path]:
    """Those of the `files` in `folder` that can be read. A File Geodatabase is the folder around its tables."""
    known = {file for file in files if _ending(file) in _READERS and not file.name.startswith("~$")}
    for around in {file.parent for file in files if file.name.lower() == "a00000001.gdbtable"}:
        known.add(around)
    return sorted(known)


def _members(archive: Path, files: list[Path], folder: Path, options: ReadOptions, scratch: Path) -> Content:
    known, opener = _known_files(files, folder), functools.partial(open_file, scratch=scratch)
    grids = [file for file in known if _ending(file) in _GRIDS]
    for index in (file for file in known if grids and _ending(file) in _TEXTS and options.layer is None):
        from deimos.formats.stacks import read_stack

        if stack := read_stack(archive.name, index, grids, options, opener):
            return stack
    main = [
        file for file in known if _ending(file) not in _EXTRAS or (file in grids and len(list(file_parts(file))) > 1)
    ]
    dated = [file for file in grids if file in main] or grids
    if len(dated) > 1 and options.layer is None and (options.dated or options.first_time):
        from deimos.formats.stacks import read_dated_grids

        return read_dated_grids(archive.name, dated, options, opener)
    known = main if len(main) == 1 and options.layer is None else known
    if not known:
        raise UserError(f"{archive.name} holds no file in a known format ({', '.join(_READERS)}).")
    if len(known) == 1 and (options.layer is None or not match_name(options.layer, [known[0].stem])):
        return _open_member(known[0], options, scratch)
    stems = Counter(file.stem for file in known)
    names = {file: file.stem if stems[file.stem] == 1 else file.relative_to(folder).as_posix() for file in known}
    layers = {name: functools.partial(_open_member, file, options, scratch) for file, name in names.items()}
    names_a_file = options.layer and any(
        match_name(each, layers) for each in (options.layer, options.layer.partition("/")[0])
    )
    if len(main) > 1 and all(_ending(file) in _CLIMATE for file in main) and not names_a_file:
        from deimos.formats.joining import join_files

        return join_files(archive.name, {names[file]: layers[names[file]] for file in main})
    from deimos.formats.band_times import dated_offer

    return Collection(archive.name, dict(layers), offer=dated_offer([file.stem for file in dated], "grids"))


def _open_member(path: Path, options: ReadOptions, scratch: Path) -> Content:
    if not path.is_dir():
        return open_file(path, options, scratch)
    from deimos.formats.geodatabase import read_geodatabase  # its folder may have lost its name in the zip

    return read_geodatabase(path, options, Path(tempfile.mkdtemp(dir=scratch)))


def choose_layer(content: Content, layer: str | None) -> Content:
    """Open the named `layer` of `content`. A layer within a zipped file is named as in "file/layer".

    With None, the only layer is opened, and a collection of several is returned as it is. So is content without layers.
    Raises OptionNeeded if the collection has no such layer.
    """
    while isinstance(content, Collection):
        layers = content.layers
        if len(layers) > MAX_LAYERS and content.offer:
            raise OptionNeeded(content.offer.code, f"{content.name}: {content.offer.message}", *content.offer.remedies)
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
    about = [f": {collection.about[name]}" if name in collection.about else "" for name in collection.layers]
    remedies = [remedy(f'Use "{name}"{words}', layer=name) for name, words in zip(names, about, strict=True)]
    if offer := collection.offer:
        return OptionNeeded("layer", f"{message} {offer.message}", *offer.remedies, *remedies)
    return OptionNeeded("layer", message, *remedies)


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
    stored, content.unit = content.cells, options.unit or content.unit

    def cells(frames: Sequence[int], rows: slice, columns: slice) -> Cells:
        values = stored(frames, rows, columns)
        if (infinite := np.isinf(values)).any():
            values[infinite] = np.nan
        if options.nodata is not None:  # the file may hold it in 32 bits
            with np.errstate(over="ignore"):
                values[(values == options.nodata) | (values == float(np.float32(options.nodata)))] = np.nan
        return values

    content.cells = cells
