"""Play and experiments: how soon a change shows, what an experiment costs, and whether its intervals are right."""

from __future__ import annotations

from pathlib import Path

from benchmarks.answers_experiments import experiment_over_loop, interval_coverage
from benchmarks.answers_play import play_figures

TARGETS = {
    "slider_p95_ms": "at most 200",
    "frames_per_second": "at least 20",
    "restart_ms": "at most 500",
    "experiment_over_loop": "at most 1.5",
    "interval_coverage": "from 0.93 to 0.97",
}


def measure(scratch: Path) -> dict[str, float]:
    figures = play_figures(scratch)
    return figures | {"experiment_over_loop": experiment_over_loop(scratch), "interval_coverage": interval_coverage()}
