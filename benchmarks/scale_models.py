"""A model for each feature of the `scale` benchmark. All live on a torus, so that every rank has four borders."""

from __future__ import annotations

from life_engine import (
    Agent,
    AgentLayer,
    DynamicRaster,
    GridLayer,
    Link,
    LinkLayer,
    Model,
    Tally,
    agents,
    indicator,
    links,
    published,
)


class Admirer(Agent):
    idol: Admirer | None = None
    style: float = 0.0

    def step(self, world: Admirers) -> None:
        self.x += world.uniform(-1.0, 1.0)
        self.y += world.uniform(-1.0, 1.0)
        if (idol := self.idol) is not None:
            self.style = 0.5 * idol.style + world.random()


class Admirers(Model):
    """Each wanders, and reads an agent that may be anywhere."""

    torus = True
    people: AgentLayer[Admirer] = agents()


class Car(Agent):
    ahead: Car | None = None

    def step(self, world: Road) -> None:
        if (ahead := self.ahead) is not None:
            self.y += 0.1 * ((ahead.x - self.x) % 3.0)


class Road(Model):
    """Each reads only the car ahead."""

    torus = True
    people: AgentLayer[Car] = agents()


class Gossip(Agent):
    opinion: float = 0.0

    def step(self, world: Gossips) -> None:
        self.opinion = world.friends.neighbours(self).mean(lambda other: other.opinion, 0.0) + world.random()


class Friendship(Link[Gossip, Gossip]):
    pass


class Gossips(Model):
    """Each reads those that it is linked to."""

    torus = True
    people: AgentLayer[Gossip] = agents()
    friends: LinkLayer[Friendship] = links()


class Ant(Agent):
    def step(self, world: Trails) -> None:
        world.scent.add(self.x, self.y, 1.0)
        self.x += 1.0 if world.scent.at(self.x + 1.0, self.y) > world.scent.at(self.x - 1.0, self.y) else -1.0
        self.y += world.uniform(-1.0, 1.0)


class Trails(Model):
    """Each leaves a scent, which diffuses, and follows it."""

    torus = True
    scent: DynamicRaster = published(default=0.0)
    people: AgentLayer[Ant] = agents()

    def step(self) -> None:
        self.scent.diffuse(0.2, 8)
        self.scent.decay(0.1)


class Jostler(Agent):
    def step(self, world: Crowd) -> None:
        if world.people.moore(self).count() > 3:
            self.x += world.integer(-1, 2)
            self.y += world.integer(-1, 2)


class Crowd(Model):
    """Each steps to a cell nearby, if it is crowded and that cell is empty."""

    torus = True
    people: GridLayer[Jostler] = agents(reach=1, exclusive=True)


class Shopper(Agent):
    met: float = 0.0

    def shop(self, world: Shops) -> int:
        return int(self.y) * int(world.xmax) + int(self.x)

    def arrive(self, world: Shops) -> None:
        self.x += world.integer(-1, 2)
        self.y += world.integer(-1, 2)

    def enter(self, world: Shops) -> None:
        world.present.add(self.shop(world))

    def meet(self, world: Shops) -> None:
        self.met += world.present.at(self.shop(world)) - 1


class Shops(Model):
    """Each counts the others at its place. Places are numbered row by row."""

    torus = True
    phases = ("arrive", "enter", "meet")
    present: Tally
    people: GridLayer[Shopper] = agents()

    @indicator
    def meetings(self) -> float:
        return self.people.sum(lambda shopper: shopper.met)
