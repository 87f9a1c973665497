"""The rules of the examples with links, in plain Python on NetworkX. Each gives a row of indicators for each tick."""

import random

import networkx as nx


def virus(graph, ticks, seed, outbreak, spread=0.4, checking=0.4, recovery=0.3, resistance=0.5):
    draws, nodes, rows = random.Random(seed), list(graph), []
    states = dict.fromkeys(nodes, "susceptible") | dict.fromkeys(draws.sample(nodes, outbreak), "infected")
    for _ in range(ticks):
        for node in draws.sample(nodes, len(nodes)):
            if states[node] == "infected":
                exposed = [each for each in graph[node] if states[each] == "susceptible"]
                states |= {each: "infected" for each in exposed if draws.random() < spread}
                if draws.random() < checking * recovery:
                    states[node] = "resistant" if draws.random() < resistance else "susceptible"
        rows.append({name: list(states.values()).count(name) for name in ("susceptible", "infected", "resistant")})
    return rows


def adaptive_voter(graph, ticks, seed, rewiring, red_at_first):
    draws, graph, nodes, rows = random.Random(seed), graph.copy(), list(graph), []
    red = [draws.random() < red_at_first for _ in nodes]
    for _ in range(ticks):
        for node in draws.sample(nodes, len(nodes)):
            if not graph[node] or red[friend := draws.choice(list(graph[node]))] == red[node]:
                continue
            if draws.random() >= rewiring:
                red[node] = red[friend]
            elif strangers := [each for each in nx.non_neighbors(graph, node) if red[each] == red[node]]:
                graph.remove_edge(node, friend)
                graph.add_edge(node, draws.choice(strangers))
        across = sum(red[a] != red[b] for a, b in graph.edges)
        rows.append({"red": sum(red) / len(red), "disagreement": across / graph.number_of_edges()})
    return rows
