"""Turns values into the codes and colours of a map's layers, and packs arrays for a frame."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base import texts
from life_engine.base.fields import Field
from life_engine.runtime.play.records import Shades

Codes = NDArray[np.uint8]

# The colours of the browser app's maps and charts.
CATEGORIES = ("#cf5420", "#4c8c6b", "#3b76b8", "#9061b0", "#c49a1c", "#6b7280", "#1d9fb0", "#c2558b", "#7c9a2d")
STRONG = ("#f9d648", "#f38b2c", "#d23f4f", "#8c2484", "#35137a")
PALE = ("#f3ecd6", "#d5e2b4", "#9fc79f", "#5fa392")
_MOST_MEMBERS = 255


def packed(values: NDArray[Any]) -> str:
    """The bytes of `values`, deflated and in base 64."""
    return base64.b64encode(zlib.compress(np.ascontiguousarray(values).tobytes(), 1)).decode()


def unpacked(text: str, kind: type[np.generic]) -> NDArray[Any]:
    """The numbers of this `kind` that were `packed` into `text`."""
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), kind)


def by_members(title: str, numbers: NDArray[Any], members: Sequence[str], first: int) -> tuple[Codes, Shades]:
    """The codes of `numbers`, which count `members`, under a `title`. The colours begin with the one at `first`."""
    named = list(members[:_MOST_MEMBERS])
    codes = np.where((numbers >= 0) & (numbers < len(members)), np.minimum(numbers, _MOST_MEMBERS - 1) + 1, 0)
    colours = [CATEGORIES[(first + number) % len(CATEGORIES)] for number in range(len(named) or 1)]
    return codes.astype(np.uint8), Shades(title=title, colours=colours, members=named)


class Scales:
    """Remembers what has been drawn. A scale only widens, so a colour keeps its meaning as time passes."""

    def __init__(self) -> None:
        self._ranges: dict[str, tuple[float, float]] = {}
        self._texts: dict[str, dict[str, int]] = {}

    def by_amount(self, key: str, title: str, values: NDArray[Any], ramp: Sequence[str]) -> tuple[Codes, Shades]:
        """The codes of `values` along a `ramp`, under a `title`, on the scale that is kept under `key`."""
        known = np.isfinite(values)
        low, high = self._ranges.get(key, (np.inf, -np.inf))
        if len(finite := values[known]):
            low, high = self._ranges[key] = min(low, float(finite.min())), max(high, float(finite.max()))
        if low > high:
            return np.zeros(values.shape, np.uint8), Shades(title=title, colours=list(ramp))
        with np.errstate(all="ignore"):
            shares = (values / 2 - low / 2) / (high / 2 - low / 2) if high > low else 0.0  # halves cannot overflow
            codes = np.where(known, np.clip(1.5 + 254 * shares, 1, 255), 0).astype(np.uint8)
        return codes, Shades(title=title, colours=list(ramp), low=low, high=high)

    def by_field(self, layer: str, field: Field, values: NDArray[Any], first: int) -> tuple[Codes, Shades]:
        """The codes of the `values` of a `field` of `layer`, whose own colour is the one at `first`."""
        key, title = f"{layer}.{field.name}", with_unit(field.name, field.unit)
        if field.type.kind == "text":
            numbers, found = texts.categories(values)
            seen = self._texts.setdefault(key, {})
            places = np.array([seen.setdefault(text, len(seen)) for text in found], np.int64)
            return by_members(title, places[numbers], list(seen), first)
        if field.type.kind in ("enum", "bool"):
            members = [each.name.lower() for each in field.type.members] or ["no", "yes"]
            return by_members(title, values.astype(np.int64), members, first)
        return self.by_amount(key, title, values.astype(np.float64), STRONG)


def with_unit(name: str, unit: str) -> str:
    """A field's or a raster's `name` in words, with its `unit` if it has one."""
    return name.replace("_", " ") + f" ({unit})" * bool(unit)


def palette(shades: Shades) -> NDArray[np.uint8]:
    """The red, green, blue and opacity of each of the 256 codes of `shades`."""
    stops = np.array([[*bytes.fromhex(colour[1:]), 255] for colour in shades.colours], np.float64)
    if shades.members:
        colours = stops[np.arange(255) % len(stops)]
    else:
        along = np.linspace(0, len(stops) - 1, 255)
        colours = np.stack([np.interp(along, np.arange(len(stops)), channel) for channel in stops.T], 1)
    return np.vstack([np.zeros(4), colours.round()]).astype(np.uint8)
