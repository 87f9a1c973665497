"""Reads the colours of an image, such as an aerial photograph or a scanned map, for drawing it."""

from __future__ import annotations

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.windows import Window

from deimos.content import Pixels

_RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
_SAMPLE_SIDE = 256


def has_colours(file: rasterio.DatasetReader) -> bool:
    """Whether `file` has bands for red, green and blue, or a palette."""
    return set(_RGB) <= set(file.colorinterp) or file.colorinterp[0] == ColorInterp.palette


def read_colours(file: rasterio.DatasetReader, window: Window, shape: tuple[int, int]) -> Pixels:
    """The `window` of `file`, brought to so many rows and columns as `shape` says. It is clear where it has no data."""
    opacity = file.dataset_mask(window=window, out_shape=shape)
    if file.colorinterp[0] == ColorInterp.palette:
        entries = file.colormap(1)
        palette = np.array([entries.get(number, (0, 0, 0, 0)) for number in range(max(entries) + 2)], np.uint8)
        pixels: Pixels = palette.take(file.read(1, window=window, out_shape=shape), axis=0, mode="clip")
        pixels[..., 3] = np.minimum(pixels[..., 3], opacity)
        return pixels
    bands = [file.colorinterp.index(each) + 1 for each in _RGB]
    channels = file.read(bands, window=window, out_shape=(3, *shape), resampling=Resampling.average)
    if channels.dtype != np.uint8:
        low, high = _usual_range(file, bands)
        channels = np.nan_to_num((channels - low) * 255 / (high - low or 1)).clip(0, 255)
    return np.dstack([*channels, opacity]).astype(np.uint8)


def _usual_range(file: rasterio.DatasetReader, bands: list[int]) -> tuple[np.float64, np.float64]:
    """Satellite images use only a part of their 16 bits. It is taken from the whole image, so all windows match."""
    sample = file.read(bands, out_shape=(3, _SAMPLE_SIDE, _SAMPLE_SIDE), masked=True).compressed().astype(np.float64)
    sample = sample[np.isfinite(sample)]
    low, high = np.percentile(sample, [1, 99]) if len(sample) else np.zeros(2)
    return low, high
