"""The rules of the examples with links or polygons, in plain Python on NetworkX. Each gives indicators by tick."""

import random
import statistics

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


def segregation(graph, ticks, seed, homophily=0.4):
    draws, rows = random.Random(seed), []
    homes = {plot: draws.random() < 0.4 for plot in graph if draws.random() < 0.85}

    def alike(plot):
        return statistics.fmean([homes[each] == homes[plot] for each in graph[plot] if each in homes] or [1])

    for _ in range(ticks):
        for plot in draws.sample(list(graph), len(graph)):
            if plot in homes and alike(plot) < homophily:
                empty = draws.choice([each for each in graph if each not in homes])
                homes[empty] = homes.pop(plot)
        shares = list(map(alike, homes))
        rows.append({"like_neighbours": statistics.fmean(shares), "unhappy": sum(each < homophily for each in shares)})
    return rows
