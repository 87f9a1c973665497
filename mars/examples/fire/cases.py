"""A wildfire in generated hills, on an afternoon when the wind rises and turns."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from mars.examples import Case
from mars.examples.hills import smooth_noise, write_map

_SIMCONFIG = """\
# The fire example: an illustration, not a calibrated forecast. All of its data is generated.
model = "fire"
portable = true

[scenario]
start = 2020-08-01T12:00:00
end = 2020-08-02T00:00:00
step = "10min"
cell_size = 50
bounds = [0, 0, 12000, 8000]

[datasets]
fuel = { path = "generated_fuel.tif", categorical = true }
elevation = { path = "generated_elevation.tif" }
weather = { path = "generated_weather.csv", time = "time" }

[layers]
fuel = { from = "fuel" }
elevation = { from = "elevation" }
wind_speed = { from = "weather", value = "WS" }
wind_direction = { from = "weather", value = "WD" }
"""
_SHAPE = 160, 240
_SPEEDS = 14, 18, 22, 26, 28, 28, 24, 20, 16, 12, 10, 8, 8  # km/h, by the hour


def write_cases(folder: Path) -> list[Case]:
    heights, kinds = smooth_noise(4, _SHAPE, 14), smooth_noise(5, _SHAPE, 7)
    write_map(folder / "generated_elevation.tif", (1500 + 70 * heights).round(1), 50)
    fuel = np.select([heights < -1.5, heights > 1.7, kinds > 0.6, kinds < -0.9], [102.0, 101.0, 31.0, 11.0], 2.0)
    write_map(folder / "generated_fuel.tif", fuel, 50)
    hours = np.arange(73) / 6
    times = np.datetime64("2020-08-01T12:00") + np.arange(73) * np.timedelta64(10, "m")
    winds = zip(times, np.interp(hours, range(len(_SPEEDS)), _SPEEDS), 230 + 7 * hours, strict=True)
    rows = (f"{time},{speed:.1f},{direction:.0f}\n" for time, speed, direction in winds)
    (folder / "generated_weather.csv").write_text("time,WS,WD\n" + "".join(rows), "utf-8")
    (path := folder / "hills.toml").write_text(_SIMCONFIG, "utf-8")
    return [Case("Twelve hours in the hills: an illustration, not a calibrated forecast", path)]
