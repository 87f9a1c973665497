"""The traffic model under four sets of scripts. Only the SimConfig differs."""

from __future__ import annotations

import shutil
from pathlib import Path

from mars.examples import Case

_HEAD = """\
model = "traffic"
portable = true
seed = 1

[scenario]
start = 2020-01-01T08:00:00
end = 2020-01-01T08:{minutes:02}:00
step = "100ms"
cell_size = 10
bounds = [0, 0, 600, 600]
"""
_CARS = """
[layers.cars]
count = {}
fields = {{ cruise = "uniform(8, 17)" }}
"""
_CASES = {
    "small": (
        "Overtaking",
        5,
        _CARS.format(120) + '\n[behaviour]\nscripts = ["cars.q"]\nassign = { cars = "overtake" }\n',
    ),
    "jam": (
        "A detour round a jam",
        10,
        _CARS.format(40)
        + "\n[parameters]\nroadworks = true\n"
        + '\n[behaviour]\nscripts = ["jam.q"]\nassign = { cars = "route-A" }\n',
    ),
    "junction": (
        "One participant at one junction",
        5,
        '\n[behaviour]\nscripts = ["cars.q", "junction.q"]\nspeeds = { fast = 4 }\n',
    ),
    "players": (
        "A car for each participant",
        30,
        _CARS.format(60)
        + '\n[behaviour]\nscripts = ["cars.q", "players.q"]\nassign = { cars = "overtake" }\n'
        + 'meta = ["welcome", "pace"]\nspeeds = { fast = 4 }\n',
    ),
}


def write_cases(folder: Path) -> list[Case]:
    for script in Path(__file__).parent.glob("*.q"):
        shutil.copyfile(script, folder / script.name)
    for name, (_, minutes, rest) in _CASES.items():
        (folder / f"{name}.toml").write_text(_HEAD.format(minutes=minutes) + rest, "utf-8")
    return [Case(title, folder / f"{name}.toml") for name, (title, _, _) in _CASES.items()]
