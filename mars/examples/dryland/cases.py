"""Three years of generated rain on generated hills."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from mars.examples import Case
from mars.examples.hills import smooth_noise, write_map

_SIMCONFIG = """\
# The dryland example. All of its data is generated.
model = "dryland"
portable = true
seed = 1

[scenario]
start = 2020-01-01T00:00:00
end = 2023-01-01T00:00:00
step = "1d"
cell_size = 10
bounds = [0, 0, 900, 600]

[datasets]
elevation = { path = "generated_elevation.tif" }
weather = { path = "generated_rain.csv", time = "date" }

[layers]
elevation = { from = "elevation" }
rain = { from = "weather", value = "rain_mm" }
"""


def write_cases(folder: Path) -> list[Case]:
    write_map(folder / "generated_elevation.tif", (400 + 8 * smooth_noise(2, (60, 90), 8)).round(2), 10)
    generator, days = np.random.default_rng(3), np.arange("2020-01-01", "2023-01-02", dtype="datetime64[D]")
    chance = 0.1 + 0.07 * np.cos(2 * np.pi * np.arange(len(days)) / 365.25)
    rain = (generator.random(len(days)) < chance) * generator.exponential(11, len(days))
    rows = (f"{day},{amount:.1f}\n" for day, amount in zip(days, rain, strict=True))
    (folder / "generated_rain.csv").write_text("date,rain_mm\n" + "".join(rows), "utf-8")
    (path := folder / "hills.toml").write_text(_SIMCONFIG, "utf-8")
    return [Case("Three years on 5,400 cells", path)]
