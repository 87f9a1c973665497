"""Turns the numbers that a NetCDF variable stores into its values, with NaN for no data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from deimos.content import Cells, Floats
from deimos.formats.netcdf.files import Variable, text_of


def _numbers(variable: Variable, attribute: str) -> NDArray[Any]:
    """The numbers of an attribute, which some programs write as text."""
    given = np.atleast_1d(variable.getncattr(attribute) if attribute in variable.ncattrs() else [])
    if given.dtype.kind in "iuf":
        return given
    try:
        return np.array([float(word.rstrip("f")) for word in text_of(variable, attribute).replace(",", " ").split()])
    except ValueError:
        return np.empty(0)


@dataclass(frozen=True)
class Packing:
    """How a variable is stored. The library's own decoding skips attributes that are not of the variable's type."""

    stored: np.dtype[Any]
    missing: tuple[Any, ...]  # as stored
    limits: tuple[Any, Any]  # the least and greatest valid number, or None
    limits_are_unpacked: bool
    scale: float
    offset: float

    @classmethod
    def of(cls, variable: Variable) -> Packing:
        """The packing that the attributes of `variable` describe."""
        own = stored = np.dtype(variable.dtype).newbyteorder("=")
        if own.kind == "i" and text_of(variable, "_Unsigned").lower() == "true":
            stored = np.dtype(f"u{own.itemsize}")

        def as_stored(attribute: str) -> list[Any]:
            numbers = _numbers(variable, attribute)
            with np.errstate(over="ignore"):
                if own.kind == "f":
                    return [each for each in numbers.astype(own) if each == each]
                return list(numbers.view(stored) if numbers.dtype == own else numbers)

        missing = [*as_stored("_FillValue"), *as_stored("missing_value")]
        if "_FillValue" not in variable.ncattrs() and own.itemsize > 1:  # what was never written
            missing.append(np.array(netCDF4.default_fillvals[own.str[1:]], own).view(stored)[()])
        both = as_stored("valid_range")
        low, high = both if len(both) == 2 else (next(iter(as_stored(f"valid_{end}")), None) for end in ("min", "max"))
        (scale, *_), (offset, *_) = [*_numbers(variable, "scale_factor"), 1], [*_numbers(variable, "add_offset"), 0]
        are_unpacked = own.kind != "f" and any(isinstance(each, np.floating) for each in (low, high))
        if are_unpacked and (scale, offset) != (1, 0):  # CF wants them packed, but older reanalyses do not follow it
            return cls(stored, tuple(set(missing)), (low, high), True, float(scale), float(offset))
        return cls(stored, tuple(set(missing)), (low, high), False, float(scale), float(offset))

    @property
    def fits_32_bits(self) -> bool:
        """Whether every value is exactly a float of 32 bits."""
        return (self.scale, self.offset) == (1, 0) and bool(np.can_cast(self.stored, np.float32))

    def unpack(self, numbers: NDArray[Any]) -> Cells:
        """The values of the stored `numbers`, which may be overwritten."""
        numbers = numbers.astype(numbers.dtype.newbyteorder("="), copy=False).view(self.stored)
        values: NDArray[Any] = numbers.astype(np.float32 if self.fits_32_bits else np.float64, copy=False)
        invalid = [numbers == each for each in self.missing]
        if not self.limits_are_unpacked:
            invalid += self._beyond_limits(numbers, 0)
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        if self.limits_are_unpacked:
            invalid += self._beyond_limits(values, abs(self.scale) / 2)
        for each in invalid:
            if each.any():
                values[each] = np.nan
        return values

    def _beyond_limits(self, numbers: NDArray[Any], slack: float) -> list[NDArray[np.bool_]]:
        low, high = self.limits
        return ([] if low is None else [numbers < low - slack]) + ([] if high is None else [numbers > high + slack])


def values_of(variable: Variable) -> Floats:
    """All values of `variable`, such as an axis, in at least one dimension."""
    return Packing.of(variable).unpack(np.atleast_1d(variable[...])).astype(np.float64)
