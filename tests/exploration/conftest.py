import shutil
from pathlib import Path

import pytest

import mars.examples.seir
from tests.harness import write_case

MODEL = """
    import os, time

    class Walker(Agent):
        stride: float = published()

        def step(self, world: World) -> None:
            self.y += self.stride * world.normal(0.0, world.speed)

    class World(Model):
        walkers: AgentLayer[Walker] = agents()
        speed: float = published(ge=0.0)
        trouble: int = published(default=0)
        delay: float = published(default=0.0)

        def setup(self) -> None:
            time.sleep(self.delay)
            if self.trouble == 1:
                raise ValueError("too much trouble")
            if self.trouble == 2:
                os._exit(7)
            while self.trouble == 3:
                pass

        @indicator
        def north(self) -> float:
            return self.walkers.mean(lambda walker: walker.y)

        @indicator(every=4)
        def miss(self) -> float:
            return abs(self.speed - 3.0)

        @indicator
        def process(self) -> int:
            return os.getpid()

        @indicator
        def spread(self) -> Histogram:
            return Histogram((0.0, 1.0), (self.walkers.count(),))
"""


@pytest.fixture(scope="session")
def walkers(tmp_path_factory):
    """A SimConfig whose mapping draws, and which leaves `speed` to the study."""
    mapping = '[layers.walkers]\ncount = 30\nfields = { stride = "uniform(1, 2)" }'
    return write_case(tmp_path_factory.mktemp("walkers"), MODEL, mapping)


@pytest.fixture(scope="session")
def plan(server, walkers):
    client = server.client
    return client.create_plan(client.upload_simconfig(client.post("/projects", name="Studied"), walkers))


@pytest.fixture(scope="session")
def shipped():
    return Path(mars.examples.seir.__file__).with_name("studies")


@pytest.fixture(params=["climb.py", "narrow.R"])
def script(request, shipped):
    if request.param.endswith(".R") and not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    return shipped / request.param
