"""Generated random friendships, with rewiring on either side of the rate at which the network splits."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    def write(name: str, people: int, rewiring: float) -> Path:
        return write_plane(
            folder / f"{name}.toml",
            "adaptive_voter",
            100,
            100,
            {"people": people},
            links={"friends": {"generator": "random", "mean_degree": 4}},
            parameters={"rewiring": rewiring},
            portable=True,
        )

    return [
        Case("500 people who split into two camps", write("small", 500, 0.6)),
        Case("500 people who stay in touch", write("in_touch", 500, 0.2)),
        Case("100,000 people", write("large", 100_000, 0.3)),
    ]
