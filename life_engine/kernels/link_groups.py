"""Shares the nodes of a graph out between parts of equal size, so that few links cross from one part to another.

The graph is given as `starts` and `others`: the neighbours of node n are those from `starts[n]` up to `starts[n + 1]`.
`groups` has the group or part of each node, and `sizes` the number of nodes in each.
"""

from __future__ import annotations

from life_engine.kernels.cells import Int32s, Ints
from life_engine.kernels.jit import kernel


@kernel
def choose_partners(
    starts: Ints, others: Int32s, groups: Int32s, members: Ints, sizes: Ints, limit: int, partners: Int32s, spare: Ints
) -> int:
    """Pair groups up, each with the free one that it has the most links with for that one's size. Returns the pairs.

    `members` lists the nodes group by group. No pair has more than `limit` nodes. `partners` starts as -1, and gets
    the group that each joins, which is itself for the one that is joined. `spare` is twice as long, and all 0.
    """
    shared, met = spare[: len(sizes)], spare[len(sizes) :]
    first, pairs = 0, 0
    for group in range(len(sizes)):
        count = 0
        for node in members[first : first + sizes[group] * (partners[group] < 0)]:
            for other in others[starts[node] : starts[node + 1]]:
                met[count] = groups[other]
                count += shared[groups[other]] == 0
                shared[groups[other]] += 1
        best, most, most_of_any = -1, 0.0, 0.0
        for other in met[:count]:
            if other != group and sizes[group] + sizes[other] <= limit:
                density = shared[other] / sizes[other]
                most_of_any = max(most_of_any, density)
                if partners[other] < 0 and density > most:
                    best, most = other, density
            shared[other] = 0
        if best >= 0 and 2 * most >= most_of_any:  # or else it waits for a better one to be free in the next round
            partners[group] = partners[best] = best
            pairs += 1
        first += sizes[group]
    return pairs


@kernel
def move_nodes(starts: Ints, others: Int32s, groups: Int32s, sizes: Ints, limit: int, shared: Ints) -> None:
    """Move each node to the part that has the most of its neighbours, if that has fewer than `limit` nodes.

    `shared` has room for a number for each part.
    """
    for node in range(len(groups)):
        for part in range(len(sizes)):
            shared[part] = 0
        for other in others[starts[node] : starts[node + 1]]:
            shared[groups[other]] += 1
        best = groups[node]
        for part in range(len(sizes)):
            if shared[part] > shared[best] and sizes[part] < limit:
                best = part
        sizes[groups[node]] -= 1
        sizes[best] += 1
        groups[node] = best
