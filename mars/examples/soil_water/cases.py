"""Soil water and the savanna on the savanna example's generated landscape."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case
from mars.examples.savanna.landscape import write_herds, write_landscape

_SIMCONFIG = """\
# The soil water example. All of its data is generated.
model = "soil_water"
portable = true
seed = 7

[scenario]
start = 2018-01-01T00:00:00
end = 2020-01-01T00:00:00
step = "1d"
cell_size = 2000
crs = "EPSG:32736"
boundary = "border"

[datasets]
border = { path = "generated_border.geojson" }
elevation = { path = "generated_elevation.tif", resampling = "bilinear" }
cover = { path = "generated_tree_cover.tif", resampling = "bilinear", counts = false }
water = { path = "generated_water.geojson" }
weather = { path = "generated_weather.csv", time = "date" }
herds = { path = "generated_herds.csv", x = "lon", y = "lat", crs = "EPSG:4326" }

[layers]
rain = { from = "weather", value = "rain_mm" }
savanna_elevation = { from = "elevation" }
savanna_water = { from = "water" }
savanna_temperature = { from = "weather", value = "temperature_c" }
savanna_elephants = { from = "herds", fields = { herd = "herd", female = 'sex == "female"', age = "age" } }
savanna_trees = { count = 50_000, density = "cover", fields = { diameter = "lognormal(3, 0.5)" } }
"""


def write_cases(folder: Path) -> list[Case]:
    write_landscape(folder)
    write_herds(folder / "generated_herds.csv", 500)
    (folder / "small.toml").write_text(_SIMCONFIG, "utf-8")
    return [Case("Two years: hourly soil on 10 km, the daily savanna on 2 km", folder / "small.toml")]
