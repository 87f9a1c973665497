"""Goats that wander among bushes on a plane of 100 x 100, and a reader of the server's binary answers."""

import json
import struct

import numpy as np
import shapely

MARKUP = "<img src=x onerror=alert(1)><a href='//x'>%{y}</a></script>"
ZONES = {
    "Ring": shapely.box(5, 5, 60, 60) - shapely.box(20, 20, 40, 40),
    "Overlapping": shapely.Polygon([(50, 10), (95, 30), (55, 70)]),
    MARKUP: shapely.MultiPolygon([shapely.box(0, 80, 30, 100), shapely.box(70, 80, 130, 100)]),
}
MODEL = """
    import enum

    class Mood(enum.Enum):
        CALM = 1
        WARY = 2

    class Bush(Agent):
        height: float = published(unit="m")

    class Goat(Agent):
        female: bool = published()
        energy: float = published(unit="MJ")
        mood: Mood = Mood.CALM

        def step(self, world: World) -> None:
            self.x += world.normal(0.0, 1.5)
            self.y += world.normal(0.0, 1.5)
            self.energy += world.normal(0.0, 0.05)
            self.mood = Mood.WARY if self.energy < 0.4 else Mood.CALM
            if world.random() < 0.004:
                self.remove()

    class World(Model):
        elevation: RasterLayer = published(unit="m")
        pools: VectorLayer = published()
        bushes: AgentLayer[Bush] = agents()
        goats: AgentLayer[Goat] = agents()

        @indicator(unit="<b>animals</b>")
        def goat_count(self) -> int:
            return self.goats.count()

        @indicator(unit="MJ", every=10)
        def energies(self) -> Histogram:
            return self.goats.histogram(lambda goat: goat.energy, range(-3, 5))
"""
MAPPING = """
    [datasets]
    hills = { path = "hills.asc" }
    zones = { path = "zones.geojson" }

    [layers]
    elevation = { from = "hills" }
    pools = { from = "zones", where = 'name == "Overlapping"' }
    bushes = { count = 3000, fields = { height = "lognormal(0, 0.5)" } }
    goats = { count = 60, fields = { female = "uniform(0, 1) < 0.5", energy = "uniform(0, 1)" } }

    [output.bushes]
    every = 50
"""


def unpack(body):
    (length,) = struct.unpack_from("<I", body)
    return json.loads(body[4 : 4 + length]), body[4 + length :]


def read_frame(body):
    header, arrays = unpack(body)
    count = header["count"]
    rest = np.frombuffer(arrays[8 * count :], "<f4")
    x, y = (rest[: 2 * count].reshape(-1, 2) + header["origin"]).T
    fields = dict(zip(header["fields"], rest[2 * count :].reshape(len(header["fields"]), count), strict=True))
    return header, {"id": np.frombuffer(arrays[: 8 * count], "<f8").astype(int), "x": x, "y": y, **fields}
