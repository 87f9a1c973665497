"""People on a torus whose friendships change, who are born and die, and who belong to clubs for good."""

from __future__ import annotations

import enum

from life_engine import Agent, AgentLayer, Link, LinkLayer, Model, agents, indicator, links

NOTES = ["=1+1", "<b>&amp;]]>", 'a,"b"\r\nc', "Zoë"]


class Mood(enum.Enum):
    CALM = 1
    CROSS = 2


class Person(Agent):
    mood: Mood = Mood.CALM
    name: str = "</data><x>"

    def step(self, world: Village) -> None:
        friend, stranger = world.friends.neighbours(self).random(), world.people.random()
        if friend is not None and stranger is not None and stranger.id != self.id and world.chance(0.1):
            world.friends.remove(self, friend)
            world.friends.add(self, stranger, trust=world.random())
            self.mood = Mood.CROSS
        if self.id >= 20 and world.chance(0.01):
            self.remove()
        elif world.chance(0.01):
            world.people.spawn(x=self.y, y=self.x)


class Club(Agent):
    pass


class Friendship(Link[Person, Person]):
    trust: float = 0.5
    note: str = ""


class Membership(Link[Person, Club]):
    role: Mood = Mood.CALM
    years: int = 0


class Village(Model):
    torus = True
    people: AgentLayer[Person] = agents(order="random")
    clubs: AgentLayer[Club] = agents()
    friends: LinkLayer[Friendship] = links()
    members: LinkLayer[Membership] = links(directed=True)

    def setup(self) -> None:
        if self.people.count() < 60:  # as when the model is checked
            return
        for number, note in enumerate(NOTES):
            tails = range(number, 56, 4)
            self.friends.add_all(tails, [tail + 1 + number for tail in tails], note=note)
        self.members.add_all(range(20), [tail % 3 for tail in range(20)], role=Mood.CROSS)

    def step(self) -> None:
        if self.members.count():
            self.members.remove_all([0], [0])
            self.members.add_all([0], [0], role=Mood.CROSS)

    @indicator
    def friendships(self) -> int:
        return self.friends.count()
