"""Generated cities with the studies that explore them, and the SimConfig for a real travel survey."""

from __future__ import annotations

import shutil
from datetime import datetime, timedelta
from pathlib import Path

from mars.examples import Case
from mars.examples.seir.population import side_of, write_population

_START = datetime(2024, 10, 7)  # a Monday
_SIMCONFIG = """\
# The SEIR example. All of its data is generated.
model = "seir"
portable = true
seed = 1

[scenario]
start = {start:%Y-%m-%dT%H:%M:%S}
end = {end:%Y-%m-%dT%H:%M:%S}
step = "{step}"
cell_size = 100
bounds = [0, 0, {side}, {side}]

[datasets]
households = {{ path = "generated_{name}_households.parquet", x = "x", y = "y" }}
venues = {{ path = "generated_{name}_venues.parquet", x = "x", y = "y" }}
persons = {{ path = "generated_{name}_persons.parquet", x = "x", y = "y" }}
tours = {{ path = "generated_{name}_tours.parquet", x = "x", y = "y" }}

[layers]
households = {{ from = "households" }}
venues = {{ from = "venues" }}
persons = {{ from = "persons", fields = {{ household = "household" }} }}

[layers.tours]
from = "tours"

[layers.tours.fields]
person = "person"
venue = "venue"
start = "start"
end = "end"
on_weekdays = "not weekend"
on_weekends = "weekend"

[output]
persons = {{ fields = ["health"] }}
tours = {{ every = 0 }}
"""


def write_city(folder: Path, name: str, persons: int, weeks: int = 35, step: str = "1h") -> Path:
    """A generated population of any size, and its SimConfig."""
    write_population(folder, name, persons)
    end, path = _START + timedelta(weeks=weeks), folder / f"{name}.toml"
    path.write_text(_SIMCONFIG.format(name=name, start=_START, end=end, step=step, side=side_of(persons)), "utf-8")
    return path


def write_cases(folder: Path) -> list[Case]:
    shutil.copytree(Path(__file__).with_name("studies"), folder, dirs_exist_ok=True)
    return [
        Case("Village: 2,000 persons, a day a tick", write_city(folder, "village", 2_000, step="1d")),
        Case("Town: 100,000 persons, an hour a tick", write_city(folder, "town", 100_000), ranks=2),
    ]
