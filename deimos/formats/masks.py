"""Applies the .msk file in which GDAL keeps which cells of a raster have no data."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rasterio.windows import Window

from deimos.content import Cells, Raster
from deimos.formats.images import check_size, gdal_raster
from life_engine.base.errors import UserError


def apply_mask(raster: Raster, mask: Path, band: int, scratch: Path) -> None:
    """Change `raster` in place to have no data where `mask` is 0. The mask is opened through a link in `scratch`.

    `band` is the raster's, unless its bands are times. Raises UserError if the mask does not fit the raster.
    """
    (link := scratch / "mask").symlink_to(mask.resolve())
    with gdal_raster(str(link), "GTiff", mask.name) as file:
        check_size(file, mask.name)
        is_shared = file.count == 1
        if (file.width, file.height) != (raster.width, raster.height) or not (is_shared or file.count >= raster.bands):
            raise UserError(
                f"{mask.name} is not the mask of {raster.name}: its size differs. Remove it, or export both again."
            )
    stored = raster.cells

    def cells(frames: Sequence[int], rows: slice, columns: slice) -> Cells:
        bands = [1] if is_shared else [frame + 1 for frame in frames] if raster.timeline else [band]
        with gdal_raster(str(link), "GTiff", mask.name) as file:
            return np.where(
                file.read(bands, window=Window.from_slices(rows, columns)), stored(frames, rows, columns), np.nan
            )

    raster.cells = cells
