"""Wolves eat sheep, and sheep eat grass that grows back (after Wilensky)."""

from __future__ import annotations

from life_engine import Agent, DynamicRaster, GridLayer, Model, agents, indicator, published, remote


class Animal(Agent):
    energy: float = 0.0

    def breeds(self, world: WolfSheep, chance: float) -> bool:
        """Pay for the day. Then starve, or perhaps share what is left with a newborn."""
        self.energy -= 1.0
        if self.energy < 0.0:
            self.remove()
        elif world.chance(chance):
            self.energy /= 2.0
            return True
        return False


class Sheep(Animal):
    def setup(self, world: WolfSheep) -> None:
        self.energy = world.uniform(0.0, 2.0 * world.sheep_gain)

    def graze(self, world: WolfSheep) -> None:
        """Step to a cell with no wolf, and with grass if there is one."""
        cells = world.von_neumann_cells(self.x, self.y)
        x, y = cells.best(lambda cell: self.appeal(world, cell[0], cell[1]), default=(self.x, self.y))
        if not world.wolves.at(x, y).any():
            self.x, self.y = x, y
        if world.is_grown(self.x, self.y):
            world.grass.take(self.x, self.y, world.regrowth, then=self.eat)

    def appeal(self, world: WolfSheep, x: float, y: float) -> int:
        return -1 if world.wolves.at(x, y).any() else int(world.is_grown(x, y))

    @remote
    def eat(self, world: WolfSheep, grass: float) -> None:
        if grass:  # of several sheep on a cell, one gets it
            self.energy += world.sheep_gain

    def lamb(self, world: WolfSheep) -> None:
        if self.breeds(world, world.sheep_breeding):
            world.sheep.spawn(x=self.x, y=self.y, energy=self.energy)

    @remote
    def catch(self, world: WolfSheep, by: Wolf) -> None:
        if self.alive:  # of several wolves, one gets it
            self.remove()
            by.eat(world)


class Wolf(Animal):
    def setup(self, world: WolfSheep) -> None:
        self.energy = world.uniform(0.0, 2.0 * world.wolf_gain)

    def hunt(self, world: WolfSheep) -> None:
        """Step to a cell with sheep if there is one, and go for one of them."""
        cells = world.von_neumann_cells(self.x, self.y)
        self.x, self.y = cells.best(lambda cell: world.sheep.at(cell[0], cell[1]).any(), default=(self.x, self.y))
        prey = world.sheep.at(self.x, self.y).random()
        if prey is not None:
            prey.catch(world, self)

    @remote
    def eat(self, world: WolfSheep) -> None:
        self.energy += world.wolf_gain

    def whelp(self, world: WolfSheep) -> None:
        if self.breeds(world, world.wolf_breeding):
            world.wolves.spawn(x=self.x, y=self.y, energy=self.energy)


class WolfSheep(Model):
    """Sheep graze and flee from wolves, which hunt them. Both spend energy, starve and breed."""

    torus = True
    phases = ("graze", "lamb", "hunt", "whelp", "grow")

    grass: DynamicRaster  # in ticks of growth
    sheep: GridLayer[Sheep] = agents(reach=1)
    wolves: GridLayer[Wolf] = agents(reach=1)

    regrowth: int = published(default=10, ge=1, description="Ticks until eaten grass can be eaten again")
    sheep_gain: float = published(default=5.0, ge=0.0, description="Energy from a cell's grass")
    wolf_gain: float = published(default=13.0, ge=0.0, description="Energy from a sheep")
    sheep_breeding: float = published(default=0.4, ge=0.0, le=1.0, description="A sheep's chance of a lamb")
    wolf_breeding: float = published(default=0.2, ge=0.0, le=1.0, description="A wolf's chance of a cub")

    def setup(self) -> None:
        """Half of the grass is grown, and the rest on its way."""
        growth = self.generator().integers(1, 2 * self.regrowth + 1, self.grass.values.shape)
        self.grass.values[:] = growth.clip(max=self.regrowth)

    def grow(self) -> None:
        self.grass.regrow(1.0, limit=self.regrowth)

    def is_grown(self, x: float, y: float) -> bool:
        return self.grass.at(x, y) == self.regrowth

    @indicator(unit="animals")
    def sheep_count(self) -> int:
        """Sheep"""
        return self.sheep.count()

    @indicator(unit="animals")
    def wolf_count(self) -> int:
        """Wolves"""
        return self.wolves.count()

    @indicator(unit="cells")
    def grown_grass(self) -> int:
        """Grass that can be eaten"""
        return int((self.grass.values == self.regrowth).sum())
