"""Links as a user gives, reads and misuses them. `linked_models.py` compares their rules with NetworkX."""

from __future__ import annotations

import enum
import math
import textwrap
from collections import Counter
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from life_engine import Agent, AgentLayer, Link, LinkLayer, Model, Simulation, agents, links
from life_engine.distribution.link_split import split_graph
from life_engine.errors import ModelError, UserError
from life_engine.inputs import Links
from life_engine.modelling.loading import load_model
from life_engine.storage import links as link_storage
from tests.life_engine.split_links import Club


class Tie(enum.Enum):
    WORK = 1
    KIN = 2


class Person(Agent):
    red: bool = False


class Friendship(Link[Person, Person]):
    trust: np.float32 = np.float32(0.5)
    tie: Tie = Tie.WORK

    def is_mixed(self) -> bool:
        return self.tail.red != self.head.red


class Village(Model):
    people: AgentLayer[Person] = agents(order="random")
    friends: LinkLayer[Friendship] = links()
    follows: LinkLayer[Link[Person, Person]] = links(directed=True)


def pairs(simulation, layer):
    return list(simulation.links(layer)[["tail", "head"]].itertuples(index=False, name=None))


def test_a_graph_gives_sorted_links_with_their_fields_and_leads_both_ways_in_a_directed_layer():
    graph = nx.Graph([(3, 1, {"trust": 0.25, "colour": "blue"}), (2, 0, {"tie": "KIN"}), (1, 1)])
    village = Simulation(Village, agents={"people": 4}, data={"friends": graph, "follows": graph})
    rows = village.links("friends").to_numpy().tolist()
    assert rows == [[0, 2, 0.5, "KIN"], [1, 1, 0.5, "WORK"], [1, 3, 0.25, "WORK"]]
    assert pairs(village, "follows") == [(0, 2), (1, 1), (1, 3), (2, 0), (3, 1)]
    assert village.world.friends.degrees().tolist() == [1, 2, 1, 1]


def test_links_follow_the_names_and_the_ids_that_their_agents_are_given_with():
    graph = nx.florentine_families_graph()
    names = sorted(graph)
    by_name = Simulation(Village, agents={"people": pd.DataFrame({"red": False}, names)}, data={"friends": graph})
    assert {(names[a], names[b]) for a, b in pairs(by_name, "friends")} == {tuple(sorted(each)) for each in graph.edges}
    in_order = Simulation(Village, agents={"people": 15}, data={"friends": graph})
    assert in_order.world.friends.degrees().tolist() == [degree for _, degree in graph.degree]
    by_name.world.people.get(names.index("Medici")).remove()
    again = Simulation(Village, agents={"people": by_name.agents("people")}, data={"friends": by_name.links("friends")})
    graph.remove_node("Medici")
    assert again.world.friends.degrees().tolist() == [graph.degree[each] for each in sorted(graph)]


def test_whole_columns_of_links_are_added_removed_and_summarised_as_networkx_has_them(monkeypatch):
    monkeypatch.setattr(link_storage, "BLOCK", 7)
    monkeypatch.setattr(link_storage, "_TOLERATED_BYTES", 0)
    generator, graph = np.random.default_rng(1), nx.Graph()
    red = generator.random(90) < 0.5
    village = Simulation(Village, agents={"people": {"red": red}})
    friends = village.world.friends
    for count in (300, 0, 40, 2000, 10):
        tails, heads, trust = *generator.integers(90, size=(2, count)), generator.integers(9, size=count)
        friends.add_all(tails, heads, trust=trust, tie=Tie.KIN)
        for a, b, value in zip(tails.tolist(), heads.tolist(), trust.tolist(), strict=True):
            if not graph.has_edge(a, b):
                graph.add_edge(a, b, trust=value)
        friends.remove_all(*(gone := generator.integers(90, size=(2, 900))))
        graph.remove_edges_from(gone.T.tolist())
        expected = sorted((min(a, b), max(a, b), value) for a, b, value in graph.edges.data("trust"))
        assert list(village.step().links("friends").drop(columns="tie").itertuples(index=False)) == expected
        least = count % 7
        assert friends.count(lambda link: link.trust > least) == sum(each[2] > least for each in expected)  # noqa: B023
        mixed = [value for a, b, value in expected if red[a] != red[b]]
        assert friends.mean(lambda link: link.trust, lambda link: link.is_mixed()) == pytest.approx(np.mean(mixed))
    assert set(friends.column("tie")) == {Tie.KIN}
    friends.clear()
    assert (friends.count(), friends.random(), math.isnan(friends.mean(lambda link: 1.0))) == (0, None, True)


def test_each_link_is_drawn_as_often_as_the_others():
    given = [(0, each) for each in (0, 1, 2, 40, 500)] + [(40, 500), (700, 700)]
    world = Simulation(Village, agents={"people": 3000}, data={"friends": nx.Graph(given)}).world
    world.friends.random()
    world.friends.add(world.people.get(2999), world.people.get(1))
    world.friends.remove(world.people.get(2), world.people.get(0))
    drawn = Counter((link.tail.id, link.head.id) for link in (world.friends.random() for _ in range(3500)))
    assert drawn.keys() == {*given, (1, 2999)} - {(0, 2)}
    assert max(abs(count - 500) for count in drawn.values()) < 4 * math.sqrt(3500 / 7 * 6 / 7)


@pytest.mark.parametrize("parts", [2, 4])
def test_a_small_world_with_shuffled_ids_is_split_along_its_ring(parts):
    graph = nx.watts_strogatz_graph(4000, 6, 0.02, seed=1)
    tails, heads = np.random.default_rng(1).permutation(4000).astype(np.int32)[np.array(graph.edges).T]
    owners = split_graph(tails.copy(), heads.copy(), 4000, parts)
    assert np.mean(owners[tails] != owners[heads]) < 0.03
    assert np.bincount(owners).max() < 1.15 * 4000 / parts


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"tail": [0, 7, 1], "head": [1, 0, 9]},
            "2 of 3 links name an agent that does not exist.*from 7 to 0.*agent 7",
        ),
        (Links(np.array([-1]), np.array([0])), '"people" has no agent -1'),
        ({"tail": [0, None], "head": [1, 2]}, "1 of the 2 links.*row 1.*no agent None"),
        ({"a": [0], "b": [1]}, 'a table with the columns "tail" and "head"'),
        (5, "a NetworkX graph"),
        ({"tail": [0], "head": [1], "trust": ["much"]}, '"trust" of "friends" is wrong'),
    ],
)
def test_wrong_links_are_refused_with_the_cause_and_the_count(given, message):
    with pytest.raises(UserError, match=message):
        Simulation(Village, agents={"people": 3}, data={"friends": given})


SOURCE = """from __future__ import annotations
from life_engine import *
class Pet(Agent):
    pass
class Person(Agent):
    def step(self, world):
{step}
class Bond(Link[Person, Person]):
    {field}
class Town(Model):
    people: AgentLayer[Person] = agents(order={order!r}, reach=2.0)
    pets: AgentLayer[Pet] = agents()
    bonds: {layer}
    owns: LinkLayer[Link[Person, Pet]] = links(directed=True)
"""


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": "world.bonds.add(self, self, trsut=1.0)"}, 'line 7: Bond has no field "trsut". Did you mean "trust"'),
        ({"step": "world.bonds.add(self, self, trust='x')"}, 'line 7: "trust": a number is needed'),
        ({"step": "world.bonds.add(self, self)", "field": "trust: float = published()"}, 'needs a value for "trust"'),
        ({"step": "world.owns.add(self, self)"}, 'line 7: the links of "owns" lead from a Person to a Pet'),
        ({"step": "world.bonds.random().trust = 1.0"}, r"line 7: .*read-only. Call world.bonds.update\(a, b, trust="),
        ({"step": "world.bonds.count(lambda link: True)"}, "line 7: an agent cannot summarise a whole layer"),
        ({"step": "world.bonds.of(self).random().size"}, 'Bond has no "size"'),
        ({"step": "world.bonds.random()", "order": "local"}, "line 7: random.. can give any link, however far"),
        ({"step": "world.bonds.remove(self, self)\nworld.bonds.count()", "order": "local"}, "line 8: this reads"),
        ({"step": "world.bonds.neighbours(self).any()", "order": "local"}, "link to an agent beyond the reach"),
        ({"step": "self.remove()", "order": "local"}, "breaks a link to an agent beyond the reach, which .* is 2"),
        ({"field": "tail: int = 0"}, 'line 9: Bond.tail: a link already has "tail"'),
        ({"field": "log: list[int] = []"}, "a link's field is a float"),
        ({"layer": "LinkLayer[Person] = links()"}, "line 13: .*name a class that extends Link"),
        ({"layer": "LinkLayer[Link[Person, Agent]] = links()"}, "no layer of Agent"),
        ({"layer": "LinkLayer[Bond] = agents()"}, "links are declared as in"),
    ],
)
def test_a_mistake_with_links_names_its_line_and_the_remedy(tmp_path, changes, message):
    parts = {
        "step": "pass",
        "field": "trust: float = 1.0",
        "order": "simultaneous",
        "layer": "LinkLayer[Bond] = links()",
    }
    parts |= changes
    (tmp_path / "model.py").write_text(SOURCE.format(**parts | {"step": textwrap.indent(parts["step"], " " * 8)}))
    people, data = {"people": {"x": [1.0, 50.0], "y": 1.0}}, {"bonds": {"tail": [0], "head": [1], "trust": 1.0}}
    with pytest.raises(ModelError, match=message):
        Simulation(load_model(tmp_path), agents=people, data=data, interpret=True).step()


class Teller(Agent):
    knows: bool = False
    told: int = 0

    def step(self, world: Rumour) -> None:
        if not self.knows:
            return
        self.told += world.friends.degree(self) + world.friends.neighbours(self).count()


class Rumour(Model):
    people: AgentLayer[Teller] = agents()
    friends: LinkLayer[Link[Teller, Teller]] = links()


@pytest.mark.parametrize("count", [2, 16, 2048, 4100])
def test_a_step_that_most_agents_leave_at_once_runs_once_for_each_of_the_others(count):
    knows, graph = np.arange(count) % 7 < 2, nx.path_graph(count)
    knows[-1] = True
    rumour = Simulation(Rumour, agents={"people": {"knows": knows}}, data={"friends": graph}).step()
    assert rumour.agents("people").told.tolist() == [2 * degree * knows[each] for each, degree in graph.degree]


@pytest.mark.parametrize(
    ("count", "second", "message"),
    [
        (3, Links(np.array([1]), np.array([2])), "has a count of 3, but gives 2 links"),
        (2, Links(np.array([1]), np.array([9])), 'from 1 to 9, and "people" has no agent 9'),
        (2, Links(np.array([1]), np.array([2]), {"weight": 2.0}), "from number 1 on have other fields"),
    ],
)
def test_a_wrong_source_of_links_is_refused(count, second, message):
    source = SimpleNamespace(count=count, blocks=lambda: iter([Links(np.array([0]), np.array([1])), second]))
    with pytest.raises(UserError, match=message):
        Simulation(Club, agents={"people": 3}, data={"ties": source})
