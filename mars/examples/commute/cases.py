"""A generated town's morning, with all bridges open and with one closed, and its whole day."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case
from mars.examples.commute.town import HEIGHT, WIDTH, write_town

_SIMCONFIG = """\
# The commute example: an illustration, not a calibrated forecast. All of its data is generated.
model = "commute"
portable = true
seed = 1

[scenario]
start = 2024-03-04T05:30:00
end = 2024-03-04T{end}:00
step = "10s"
cell_size = 100
bounds = [0, 0, {width}, {height}]

[datasets]
streets = {{ path = "generated_streets.csv", wkt = "wkt", units = {{ speed = "km/h" }} }}
zones = {{ path = "generated_zones.csv", x = "x", y = "y" }}

[parameters]
closed_road = "{closed}"

[layers.roads]
from = "streets"
join = "vertices"
directed = 'oneway == "yes"'
fields = {{ speed = 'convert(speed, "km/h", "m/s")', lanes = "lanes", name = "name" }}

[layers.zones]
from = "zones"
fields = {{ population = "population", jobs = "jobs" }}

[output]
zones = {{ every = 0 }}
residents = {{ every = {every}, fields = ["activity", "minutes_to_work", "stranded"] }}
"""
_CASES = {
    "morning": ("A morning in a generated town: not calibrated", "10:00", "", 6),
    "closed": ("The same morning with Market Bridge closed", "10:00", "Market Bridge", 6),
    "day": ("The whole day", "21:00", "", 18),
}


def write_cases(folder: Path) -> list[Case]:
    write_town(folder)
    for name, (_, end, closed, every) in _CASES.items():
        text = _SIMCONFIG.format(end=end, width=WIDTH, height=HEIGHT, closed=closed, every=every)
        (folder / f"{name}.toml").write_text(text, "utf-8")
    return [Case(title, folder / f"{name}.toml") for name, (title, *_) in _CASES.items()]
