"""Names downloads, so that those of several runs and ticks can lie in one folder."""

from __future__ import annotations

import re
from collections.abc import Sequence

from services.platform import Caller
from services.projects import access
from services.reports.differences import MOST_NAMED
from services.runs.labels import within_its_plan
from services.tables.plans import SimulationPlan
from services.tables.runs import SimulationRun

_MOST_PLAN_BYTES, _MOST_LABEL_BYTES = 80, 50  # a file system allows 255 for the whole name


def with_ticks(name: str, ticks: Sequence[int]) -> str:
    """`name` with the first and last of the rising `ticks`, as in "goats-tick-50" or "goats-ticks-0-100"."""
    if not ticks:
        return name
    return f"{name}-tick-{ticks[0]}" if ticks[0] == ticks[-1] else f"{name}-ticks-{ticks[0]}-{ticks[-1]}"


def _safe(text: str, most_bytes: int) -> str:
    """The letters and digits of `text`, with the decimal points and minus signs of its numbers."""
    words = re.findall(r"\w+(?:\.\d+)?", re.sub(r"(?<=\d),(?=\d{3})", "", re.sub(r"(?<= )-(?=\d)", "minus ", text)))
    return "-".join(words).encode()[:most_bytes].decode(errors="ignore").rstrip("-.")


def of_run(caller: Caller, run_id: str, name: str) -> str:
    """`name` after the plan and number of the run `run_id`, and what sets it apart from the plan's other runs.

    That gives "Dry-years-run-3-goats", or "Dry-years-run-4-rain-0.5-goats". `caller` must be allowed to see the run.
    """
    run = access.one(caller, SimulationRun, run_id)
    plan = _safe(caller.session.get_one(SimulationPlan, run.plan_id).name, _MOST_PLAN_BYTES)
    words = [_safe(each, 2 * _MOST_LABEL_BYTES) for each in within_its_plan(caller, run)[:MOST_NAMED]]
    while len("-".join(words).encode()) > _MOST_LABEL_BYTES:
        words.pop()  # whole, since a value that is cut short would be a wrong one
    return "-".join(filter(None, [plan, f"run-{run.number}", *words, name]))
