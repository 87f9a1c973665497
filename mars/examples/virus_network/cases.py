"""The same virus on generated networks of four kinds, and on a large one."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane

_NETWORKS: dict[str, tuple[str, int, dict[str, object]]] = {
    "small": ("1,000 computers, linked to the nearest", 1_000, {"generator": "nearest", "neighbours": 5}),
    "random": ("1,000 computers, linked at random", 1_000, {"generator": "random", "mean_degree": 6}),
    "small_world": ("1,000 in a small world", 1_000, {"generator": "small_world", "neighbours": 6, "rewiring": 0.05}),
    "hubs": ("1,000 with hubs", 1_000, {"generator": "preferential_attachment", "neighbours": 3}),
    "large": ("1,000,000 computers, linked at random", 1_000_000, {"generator": "random", "mean_degree": 6}),
}


def write_cases(folder: Path) -> list[Case]:
    cases = []
    for name, (title, count, network) in _NETWORKS.items():
        agents, links = {"computers": count}, {"connections": network}
        cases.append(
            Case(
                title,
                write_plane(folder / f"{name}.toml", "virus_network", 60, 100, agents, links=links, portable=True),
            )
        )
    return cases
