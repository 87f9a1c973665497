"""A growing network gets hubs, because newcomers prefer nodes that have many links (after Barabási and Albert)."""

from __future__ import annotations

from life_engine import Agent, AgentLayer, Histogram, Link, LinkLayer, Model, agents, indicator, links, published


class Node(Agent):
    degree: int = 0  # kept as a field, so that a map can be coloured by it

    def setup(self, world: PreferentialAttachment) -> None:
        self.degree = world.edges.degree(self)

    def step(self, world: PreferentialAttachment) -> None:
        if self.degree > 0:
            return
        while self.degree < min(world.links_each, world.members):
            edge = world.edges.random()
            assert edge is not None
            partner = edge.tail if world.chance(0.5) else edge.head  # as likely as its degree is high
            if partner is not self and not world.edges.has(self, partner):
                self.link_to(world, partner)
        world.members += 1

    def link_to(self, world: PreferentialAttachment, partner: Node) -> None:
        world.edges.add(self, partner)
        self.degree += 1
        partner.degree += 1


class Attachment(Link[Node, Node]):
    """Made by a newcomer, and never removed."""


class PreferentialAttachment(Model):
    """Newcomers arrive in each tick. One after another, they link to members, chosen in proportion to their degrees."""

    nodes: AgentLayer[Node] = agents(order="fixed")
    edges: LinkLayer[Attachment] = links()

    newcomers: int = published(default=10, ge=0, description="The nodes that arrive in a tick")
    links_each: int = published(default=2, ge=1, le=100, description="The links that a newcomer makes")
    members: int = 0  # the nodes that have links

    def setup(self) -> None:
        if self.edges.count() == 0:
            self.arrive().link_to(self, self.arrive())
        self.members = int((self.edges.degrees() > 0).sum())

    def step(self) -> None:
        for _ in range(self.newcomers):
            self.arrive()

    def arrive(self) -> Node:
        return self.nodes.spawn(x=self.uniform(self.xmin, self.xmax), y=self.uniform(self.ymin, self.ymax))

    @indicator
    def largest_degree(self) -> float:
        """Links of the largest hub"""
        return self.nodes.max(lambda node: node.degree)

    @indicator(every=10)
    def degrees(self) -> Histogram:
        """Nodes by their number of links"""
        return self.nodes.histogram(lambda node: node.degree, range(1, 42))
