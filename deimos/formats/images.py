"""Reads GeoTIFFs, and images with world files, through GDAL.

The driver is pinned, and the file is opened under a link in an empty folder, so GDAL reads no other path. `source` is
what GDAL opens, `driver` is the name of GDAL's driver, and `name` is the file's name for messages.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from deimos.auxiliary import Auxiliary, BandFacts
from deimos.content import Floats, Pixels, Raster, is_nodata
from deimos.findings import Finding, remedy, warning
from deimos.formats.band_times import dated_offer, named_times
from deimos.formats.image_colours import has_colours, read_colours
from deimos.formats.sidecars import auxiliary_crs, auxiliary_of, sidecar_crs, stated_crs, world_transform
from deimos.limits import MAX_CELLS, MAX_RASTER_CELLS
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_DRIVERS = {b"II": "GTiff", b"MM": "GTiff", b"\x89P": "PNG", b"\xff\xd8": "JPEG", b"BM": "BMP", b"GI": "GIF"}
warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)


@contextmanager
def gdal_raster(
    source: str,
    driver: str,
    name: str,
    kept_open: Callable[[], rasterio.DatasetReader] | None = None,
    **settings: object,
) -> Iterator[rasterio.DatasetReader]:
    """Open a raster for a `with` block. GDAL's errors, including those within the block, become UserError.

    `kept_open` gives the raster instead, which is then not closed. `settings` are GDAL's.
    """
    try:
        with (
            rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_CACHEMAX=256 << 20, **settings),
            nullcontext(kept_open()) if kept_open else rasterio.open(source, driver=driver) as file,
        ):
            yield file
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError):
        raise UserError(f"{name} is not a {driver} file, or is cut short. Export it again.") from None


def check_size(file: rasterio.DatasetReader, name: str, frames: int = 1) -> None:
    """Raise UserError if `frames` grids of `file` have too many cells, or if it holds complex numbers."""
    rows, columns = file.block_shapes[0]
    if file.width * file.height * frames > MAX_RASTER_CELLS or max(rows * columns, file.width) > MAX_CELLS:
        size = f"{file.width:,} x {file.height:,}"
        raise UserError(f"{name} has {size} cells; the limit is {MAX_RASTER_CELLS:,}, in tiles. Cut out your area.")
    if "complex" in file.dtypes[0]:
        raise UserError(f"{name} holds complex numbers. Export their magnitude.")


def _read_bands(file: rasterio.DatasetReader, bands: list[int], window: Window, auxiliary: Auxiliary) -> Floats:
    """The `bands`, which count from 1, with scale and offset applied. What `auxiliary` says replaces the file's own."""
    stored, scales, offsets = file.read(bands, window=window, masked=True), file.scales, file.offsets
    cells: Floats = stored.astype(np.float64).filled(np.nan)
    for values, unmasked, band in zip(cells, stored.data, bands, strict=True):
        facts = auxiliary.bands.get(band, BandFacts())
        if facts.nodata is not None:
            if MaskFlags.nodata in file.mask_flag_enums[band - 1]:
                values[:] = unmasked
            is_single = stored.dtype == np.float32 and abs(facts.nodata) < 1e30
            values[is_nodata(values, float(np.float32(facts.nodata)) if is_single else facts.nodata)] = np.nan
        values *= scales[band - 1] if facts.scale is None else facts.scale
        values += offsets[band - 1] if facts.offset is None else facts.offset
    return cells


def _transform(path: Path, stored: Affine, auxiliary: Auxiliary, findings: list[Finding]) -> Affine | None:
    own = world_transform(path) if stored.is_identity else stored
    if auxiliary.transform is None:
        return own
    transform = Affine.from_gdal(*auxiliary.transform)
    if own and not transform.almost_equals(own, abs(transform.determinant) ** 0.5 / 1000):
        findings.append(warning("sidecar", f"{path.name} and its .aux.xml place it differently. The latter is used."))
    return transform


def read_image(path: Path, options: ReadOptions, scratch: Path) -> Raster:
    """Open the band of `path` that `options` name, or the first, or all bands as times, through a link in `scratch`.

    An image with no georeference gets a warning, and pixels of one unit. Raises UserError if it cannot be read.
    """
    with path.open("rb") as opened:
        driver = _DRIVERS.get(opened.read(2))
    if driver is None:
        raise UserError(
            f"{path.name} is not a GeoTIFF, PNG, JPEG, BMP or GIF, though its name says so. Export it again."
        )
    (link := scratch / "image").symlink_to(path.resolve())
    findings: list[Finding] = []
    with gdal_raster(str(link), driver, path.name) as file:
        if (band := options.band or 1) > file.count:
            raise UserError(f"{path.name} has {file.count} band(s), so no band {band}.")
        is_stack = file.count > 1 and bool(options.dated or options.first_time)
        check_size(file, path.name, file.count if is_stack else 1)
        auxiliary = auxiliary_of(path, findings)
        transform, facts = _transform(path, file.transform, auxiliary, findings), auxiliary.bands.get(band, BandFacts())
        if transform is None or transform.is_degenerate:
            message = "The image has no georeference, so a pixel is one unit from 0, 0. Bring its world file with it."
            findings.append(warning("unplaced", message))
            transform = Affine(1, 0, 0, 0, -1, file.height)
        if file.count > 1 and options.band is None and not is_stack:
            findings.append(dated_offer(file.descriptions, "bands") or _band_warning(file))
        crs = stated_crs(file.crs.to_wkt(), path.name, findings) if file.crs else sidecar_crs(path, findings)

        def cells(frames: Sequence[int], rows: slice, columns: slice) -> Floats:
            with gdal_raster(str(link), driver, path.name) as opened:
                bands = [frame + 1 if is_stack else band for frame in frames]
                return _read_bands(opened, bands, Window.from_slices(rows, columns), auxiliary)

        def colours(rows: slice, columns: slice, shape: tuple[int, int]) -> Pixels:
            with gdal_raster(str(link), driver, path.name) as opened:
                return read_colours(opened, Window.from_slices(rows, columns), shape)

        raster = Raster(
            path.name,
            file.width,
            file.height,
            transform,
            auxiliary_crs(path, auxiliary, crs, findings),
            cells,
            findings,
            bands=file.count,
            unit=facts.unit or file.units[band - 1] or None,
            has_palette=file.colorinterp[band - 1] == ColorInterp.palette,
            colours=colours if has_colours(file) and not is_stack and (file.count == 1 or not options.band) else None,
        )
        if is_stack:
            raster.timeline, raster.frames = named_times(file.descriptions, path.name, options)
        return raster


def _band_warning(file: rasterio.DatasetReader) -> Finding:
    names = enumerate(file.descriptions[:20], 1)
    others = [remedy(f"Band {number} {text or ''}".strip(), band=number) for number, text in names]
    advice = "Set band for another, or first_time and time_step if they are times."
    return warning("band", f"Band 1 of {file.count} is read. {advice}", *others)
