"""The compiling of one dataset: what it is given, and what it has found so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pyproj import CRS

from deimos.boundary import Area
from deimos.compilation import Footprint
from deimos.content import Times
from deimos.findings import Finding, OptionNeeded, Remedy, remedy, warning
from deimos.options import ReadOptions
from deimos.plausibility import swap_remedy
from deimos.projection import (
    crs_name,
    fits_degrees,
    metres_per_unit,
    parse_crs,
    project_bounds,
    project_outline,
    shift_error,
)
from deimos.scenario import Bounds, Scenario
from deimos.timing import gaps_in, time_findings
from life_engine.base.errors import UserError

_MOST_GAPS = 200
_UNKNOWN_SHIFT = 1000  # metres. Hardly any two datums lie further apart


@dataclass
class Clipping:
    """One dataset's compilation in progress. Its findings and footprint outlast an error, so a user sees the cause."""

    stem: Path  # of the files to write
    scenario: Scenario
    area: Area
    options: ReadOptions
    is_boundary: bool
    findings: list[Finding] = field(default_factory=list)
    footprint: Footprint = field(default_factory=Footprint)

    def mark_place(self, bounds: Bounds | None, crs: CRS | None) -> None:
        """Record the dataset's `bounds`, which are in `crs`, as the footprint's outline. None records nothing."""
        if bounds:
            self.footprint.outline = [(x, y) for x, y in project_outline(bounds, crs, self.area.crs).tolist()]

    def check_datum(self, crs: CRS | None, own_cell_size: float = 0) -> None:
        """Warn if the way from `crs` to the scenario's datum is coarser than both its cell and `own_cell_size`."""
        grid, target = self.area.grid, self.area.crs
        if crs is None or target is None:
            return
        error = shift_error(crs, target, (grid.xmin + grid.xmax) / 2, (grid.ymin + grid.ymax) / 2)
        cell = max(grid.cell_size, own_cell_size) * metres_per_unit(target)
        datums = " to ".join(f'"{each.datum.name if each.datum else each.name}"' for each in (crs, target))
        if error is None and cell < _UNKNOWN_SHIFT:
            message = f"No shift is known from the datum {datums}, so positions may be off by some hundred metres."
            self.findings.append(warning("datum", f"{message} Give its CRS as an EPSG code, or with +towgs84."))
        elif error and error > cell:
            message = f"The shift from the datum {datums} is known to {error:g} m, and a cell is {cell:.3g} m."
            self.findings.append(
                warning("datum", f"{message} Use larger cells, or give the scenario the dataset's CRS.")
            )

    def check_times(self, name: str, times: Times, ends: Times | None = None, columns: Sequence[str] = ()) -> None:
        """Record the period and gaps of the readings in the file `name`, and warn of them.

        Args:
            name: For messages.
            times: Those of the readings or the starts of their periods, on the scenario's clock.
            ends: The ends of their periods, or None for instants.
            columns: Those of a table that hold readings.

        Raises:
            UserError: A time is outside the years 1 to 9999, or they do not cover the scenario and `fill` is not set.
        """
        order = np.lexsort((times if ends is None else ends, times))
        order = order[np.append(np.diff(times[order]).astype(bool), True)]  # of each time, the longest period
        times, ends = times[order], None if ends is None else ends[order]
        last = times[-1] if ends is None else ends.max()
        if times[0] < np.datetime64("0001-01-01") or last >= np.datetime64("10000-01-01"):
            raise UserError(f"{name} has a time outside the years 1 to 9999. List such placeholders under missing.")
        gaps = sorted(gaps_in(times, self.scenario, ends), key=lambda gap: gap[0] - gap[1])[:_MOST_GAPS]
        self.footprint.period, self.footprint.gaps = (times[0].item(), last.item()), sorted(gaps)
        self.findings += time_findings(name, times, self.scenario, self.options, ends, columns)

    def _overlaps(self, bounds: Bounds, crs: CRS | None) -> bool:
        own = self.area.grid.bounds
        if (moved := project_bounds(bounds, crs, self.area.crs)) is None:
            return False
        return bool(np.all(np.less_equal(moved[:2], own[2:]) & np.greater_equal(moved[2:], own[:2])))

    def outside_error(self, problem: str, bounds: Bounds | None, crs: CRS | None, *, can_swap: bool) -> OptionNeeded:
        """The error for a dataset outside the scenario, with a remedy if swapped axes or another CRS would fit.

        Args:
            problem: The first sentence of the message.
            bounds: The dataset's bounds, or None if it has no positions.
            crs: The CRS of the bounds.
            can_swap: Whether swapping x and y may be suggested.
        """
        advice, remedies = "Check its CRS, and the scenario's area.", list[Remedy]()
        if bounds and not self._overlaps(bounds, crs):
            if can_swap and self._overlaps((bounds[1], bounds[0], bounds[3], bounds[2]), crs):
                advice, remedies = "It would if x and y were swapped; are they?", [swap_remedy(self.options)]
            elif self.area.crs and fits_degrees(bounds) and self._overlaps(bounds, parse_crs("EPSG:4326")):
                advice = 'It would with crs = "EPSG:4326"; is it in degrees?'
                remedies = [remedy("They are longitude and latitude", crs="EPSG:4326")]
            elif self.area.crs and self._overlaps(bounds, self.area.crs):
                advice = "It would if it were in the scenario's CRS; is it?"
                remedies = [remedy("It is in the scenario's CRS", crs=crs_name(self.area.crs))]
        place = f" Its bounds are {', '.join(f'{each:.7g}' for each in bounds)}." if bounds else ""
        return OptionNeeded("outside", f"{problem} {advice}{place}", *remedies)
