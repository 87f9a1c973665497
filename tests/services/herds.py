"""A small project on generated data, whose results have a closed form: in each tick a walker goes `speed` east."""

from tests.harness import write_case

MARKER = "Bromvoel7431"  # stands in the private dataset's name and rows
MODEL = """
    import enum

    class Sex(enum.Enum):
        COW = 0
        BULL = 1

    class Walker(Agent):
        speed: float = published()
        walked: float = 0.0
        sex: Sex = Sex.BULL

        def step(self, world: World) -> None:
            self.x += self.speed * world.pace
            self.walked += self.speed * world.pace

    class World(Model):
        hills: RasterLayer = published()
        walkers: AgentLayer[Walker] = agents()
        pace: float = published(default=1.0)

        @indicator
        def distance(self) -> float:
            return self.walkers.sum(lambda walker: walker.walked)

        @indicator
        def crowding(self) -> Cells:
            return self.walkers.density(10)
"""
WALKERS = [(5.0, 95.0, 1.0), (6.0, 96.0, 0.5), (15.0, 45.0, 2.0), (55.0, 5.0, 0.25)]  # x, y and speed


def write_herds(folder, end="2020-01-11"):
    (folder / f"{MARKER}.csv").write_text("x,y,v,site\n" + "".join(f"{x},{y},{v},{MARKER}\n" for x, y, v in WALKERS))
    (folder / "hills.asc").write_text("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 50\n1.5 2.5\n3.5 4.5\n")
    mapping = f"""
        [datasets]
        herds = {{ path = "{MARKER}.csv", x = "x", y = "y" }}
        hills = {{ path = "hills.asc" }}
        [layers.hills]
        from = "hills"
        [layers.walkers]
        from = "herds"
        fields = {{ speed = "v" }}
    """
    return write_case(folder, MODEL, mapping, end)
