"""People who disagree with a friend give in or find another, and so end as one camp or two (after Holme and Newman)."""

from __future__ import annotations

from life_engine import Agent, AgentLayer, Link, LinkLayer, Model, agents, indicator, links, published


class Person(Agent):
    red: bool = False

    def setup(self, world: AdaptiveVoter) -> None:
        self.red = world.chance(world.red_at_first)

    def step(self, world: AdaptiveVoter) -> None:
        friend = world.friends.neighbours(self).random()
        if friend is None or friend.red == self.red:
            return
        if world.chance(world.rewiring):
            self.replace(world, friend)
        else:
            self.red = friend.red

    def replace(self, world: AdaptiveVoter, friend: Person) -> None:
        stranger = world.people.random(
            where=lambda other: other.red == self.red and other is not self and not world.friends.has(self, other)
        )
        if stranger is not None:
            world.friends.remove(self, friend)
            world.friends.add(self, stranger)


class Friendship(Link[Person, Person]):
    """Friends hear each other's opinions."""


class AdaptiveVoter(Model):
    """Each person asks a friend. If they disagree, it takes that opinion, or a new friend who shares its own."""

    people: AgentLayer[Person] = agents(order="random")
    friends: LinkLayer[Friendship] = links()

    rewiring: float = published(default=0.3, ge=0.0, le=1.0, description="The chance to change friends, not opinions")
    red_at_first: float = published(default=0.5, ge=0.0, le=1.0, description="The share of red people at the start")

    @indicator
    def red(self) -> float:
        """Share of red people"""
        return self.people.mean(lambda person: person.red)

    @indicator
    def disagreement(self) -> float:
        """Share of friendships between red and blue"""
        return self.friends.mean(lambda friendship: friendship.tail.red != friendship.head.red)
