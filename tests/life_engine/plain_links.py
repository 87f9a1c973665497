"""The rules of links as the manual states them, on NetworkX graphs, for the plain world of `plain_turns.py`."""

from tests.life_engine import plain_turns


class Agent(plain_turns.Agent):
    def remove(self):
        super().remove()
        if self.layer.world.live:
            self.layer.world.drop_links()


def node(agent):
    """People sort before clubs, so that they are the tails."""
    return agent.layer.world.layers.index(agent.layer), agent.id


class Link:
    def __init__(self, links, a, b):
        ends = (a, b) if links.graph.is_directed() else sorted((a, b))
        vars(self).update(links=links, ends=ends, fields=links.graph.edges[a, b])

    def __getattr__(self, name):
        if name in ("tail", "head"):
            return self.links.agent(self.ends[name == "head"])
        return self.links.graph.has_edge(*self.ends) if name == "alive" else self.fields[name]

    def __setattr__(self, name, value):
        self.links.update(self.tail, self.head, **{name: value})

    def other(self, agent):
        return self.head if self.tail == agent else self.tail


class Found:
    """Those that were there when it was made, without any that have been removed since."""

    def __init__(self, links, pairs, item):
        self.links, self.pairs, self.item = links, sorted(pairs), item

    def __iter__(self):
        return (self.item(*pair) for pair in self.pairs if self.links.graph.has_edge(*pair))

    def random(self):
        return self.item(*self.links.world.choice(self.pairs)) if self.pairs else None


class Links:
    def __init__(self, world, graph, defaults):
        self.world, self.graph, self.defaults, self.waiting = world, graph, defaults, []

    def agent(self, wanted):
        return self.world.seen(next(each for each in self.world.layers[wanted[0]].agents if each.id == wanted[1]))

    def leaving(self, agent):
        return self.graph.edges(node(agent)) if node(agent) in self.graph else []

    def neighbours(self, agent):
        return Found(self, self.leaving(agent), lambda _, other: self.agent(other))

    def of(self, agent):
        return Found(self, self.leaving(agent), lambda a, b: Link(self, a, b))

    def incoming(self, agent):
        if not self.graph.is_directed():
            return self.of(agent)
        pairs = self.graph.in_edges(node(agent)) if node(agent) in self.graph else []
        return Found(self, pairs, lambda a, b: Link(self, a, b))

    def degree(self, agent):
        return len(self.leaving(agent))

    def has(self, a, b):
        return self.graph.has_edge(node(a), node(b))

    def count(self):
        return self.graph.number_of_edges()

    def random(self):
        both_ways = sorted((a, b) for a, others in self.graph.adjacency() for b in others)
        while self.count():
            place = self.world.integer(0, 2 * self.count())
            if place < len(both_ways) and both_ways[place][0] <= both_ways[place][1]:
                return Link(self, *both_ways[place])
        return None

    def change(self, how, a, b, fields):
        if not self.world.live:
            self.waiting.append((plain_turns.signed(self.world.key), how, node(a), node(b), fields))
        elif a.alive and b.alive:
            self.apply(how, node(a), node(b), fields)

    def apply(self, how, a, b, fields):
        if self.graph.has_edge(a, b):
            if how == "remove":
                self.graph.remove_edge(a, b)
            elif how == "update":
                self.graph.edges[a, b].update(fields)
        elif how == "add":
            self.graph.add_edge(a, b, **self.defaults | fields)

    def add(self, a, b, **fields):
        self.change("add", a, b, fields)

    def update(self, a, b, **fields):
        self.change("update", a, b, fields)

    def remove(self, a, b):
        self.change("remove", a, b, {})

    def rows(self):
        links = (Link(self, a, b) for a, b in self.graph.edges)
        return sorted((link.ends[0][1], link.ends[1][1], *map(link.fields.get, self.defaults)) for link in links)


class World(plain_turns.World):
    phases = ("act",)
    cell = 0

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.links = {}

    def add_links(self, name, graph, heads, pairs, **defaults):
        graph.add_edges_from((((0, a), (self.layers.index(heads), b)) for a, b in pairs), **defaults)
        self.links[name] = Links(self, graph, defaults)
        setattr(self, name, self.links[name])

    def drop_links(self):
        gone = [node(each) for layer in self.layers for each in layer.agents if not each.alive]
        for links in self.links.values():
            links.graph.remove_nodes_from(gone)

    def end(self):
        for links in self.links.values():
            for edit in sorted(links.waiting, key=lambda each: each[0]):
                links.apply(*edit[1:])
            links.waiting.clear()
        self.drop_links()
        super().end()
