import pytest

from tests.harness import write_case

MODEL = """
    import numpy as np

    class Walker(Agent):
        stride: float = published()

        def step(self, world: World) -> None:
            self.x = min(99.0, self.x + self.stride * world.speed)

    class World(Model):
        walkers: AgentLayer[Walker] = agents()
        speed: float = published(default=1.0, ge=0.0)
        gain: float = published(default=0.0)
        fails_above: float = published(default=99.0)
        stops_at: int = published(default=99)
        luck: float = 0.0
        days: int = 0

        def setup(self) -> None:
            self.luck = self.normal(0.0, 1.0)
            if self.luck > self.fails_above:
                raise ValueError("<b>too lucky</b>")

        def step(self) -> None:
            self.days += 1

        def finished(self) -> bool:
            return self.days == self.stops_at

        @indicator(unit="t")
        def harvest(self) -> float:
            return self.days * self.luck + self.gain * (2 + self.luck)

        @indicator
        def strides(self) -> float:
            return self.walkers.sum(lambda walker: walker.stride)

        @indicator
        def crowding(self) -> Cells:
            return self.walkers.density(width=2)

        @indicator
        def gains(self) -> Raster:
            return Raster(np.full((10, 10), self.gain * self.luck))

        @indicator
        def places(self) -> Histogram:
            return self.walkers.histogram(lambda walker: walker.x, (0, 50, 100))
"""
MAPPING = """
    [datasets]
    walkers = { path = "walkers.csv", x = "x", y = "y" }

    [layers.walkers]
    from = "walkers"
    fields = { stride = "stride" }
"""


@pytest.fixture(scope="session")
def harvest(tmp_path_factory):
    """A SimConfig of ten ticks. Its three walkers are generated, as are the two of others.csv beside it."""
    folder = tmp_path_factory.mktemp("harvest")
    (folder / "walkers.csv").write_text("x,y,stride\n5,95,1\n5,55,2\n5,5,4\n")
    (folder / "others.csv").write_text("x,y,stride\n5,95,10\n5,5,20\n")
    return write_case(folder, MODEL, MAPPING)
