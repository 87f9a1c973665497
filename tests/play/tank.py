"""A model whose numbers can be worked out by hand, with a parameter of every type."""

from tests.harness import write_case

MODEL = """
    import enum

    class Tap(enum.Enum):
        OPEN = 1
        SHUT = 2

    class Fish(Agent):
        size: float = 0.0

        def setup(self, world: Tank) -> None:
            self.size = world.first_size

        def step(self, world: Tank) -> None:
            self.size += world.inflow / world.shares
            self.x += world.uniform(-1.0, 1.0)

    class Tank(Model):
        fish: AgentLayer[Fish] = agents()
        water: float = 0.0
        inflow: float = published(default=1.0, ge=0.0, le=10.0, unit="<b>l</b>", description="<img src=x> a tick")
        shares: int = published(default=1, ge=0)
        first_size: float = published(default=2.0)
        doubled: bool = published(default=False)
        tap: Tap = published(default=Tap.OPEN)
        label: str = published(default="tank")

        def step(self) -> None:
            if self.tap is Tap.OPEN and self.label != "dry":
                self.water += self.inflow * (2 if self.doubled else 1)

        @indicator(unit="l")
        def level(self) -> float:
            return self.water

        @indicator
        def mean_size(self) -> float:
            return self.fish.mean(lambda fish: fish.size)
"""
DIVIDES_ON_LINE = 16


def write_tank(folder, mapping=""):
    """Ten ticks, with 50 fish."""
    return write_case(folder, MODEL, f"[layers.fish]\ncount = 50\n{mapping}")
