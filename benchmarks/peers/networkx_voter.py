"""The rules of the example `adaptive_voter` in plain Python, on a NetworkX graph."""

from __future__ import annotations

import random
from typing import Any


def step(graph: Any, red: list[bool], rewiring: float, draw: random.Random) -> None:
    """Give each person one turn. Opinions are in a list, which is faster than attributes of nodes."""
    people = list(graph)
    draw.shuffle(people)
    for person in people:
        if not (friends := list(graph.neighbors(person))):
            continue
        friend = draw.choice(friends)
        if red[friend] == red[person]:
            continue
        if draw.random() >= rewiring:
            red[person] = red[friend]
            continue
        while True:
            stranger = draw.choice(people)
            if red[stranger] == red[person] and stranger != person and not graph.has_edge(person, stranger):
                break
        graph.remove_edge(person, friend)
        graph.add_edge(person, stranger)


def disagreement(graph: Any, red: list[bool]) -> float:
    """The share of links between red and blue."""
    return float(sum(red[a] != red[b] for a, b in graph.edges()) / graph.number_of_edges())
