"""Names downloads, so that those of several runs and ticks can lie in one folder."""

from __future__ import annotations

import re
from collections.abc import Sequence

from services.platform import Caller
from services.projects import access
from services.tables.plans import SimulationPlan
from services.tables.runs import SimulationRun

_MOST_PLAN_BYTES = 80  # a file system allows 255 for the whole name


def with_ticks(name: str, ticks: Sequence[int]) -> str:
    """`name` with the first and last of the rising `ticks`, as in "goats-tick-50" or "goats-ticks-0-100"."""
    if not ticks:
        return name
    return f"{name}-tick-{ticks[0]}" if ticks[0] == ticks[-1] else f"{name}-ticks-{ticks[0]}-{ticks[-1]}"


def of_run(caller: Caller, run_id: str, name: str) -> str:
    """`name` after the plan and number of the run `run_id`, which `caller` must be allowed to see.

    Only the letters and digits of the plan's name are kept, as in "Dry-years-run-3-goats".
    """
    run = access.one(caller, SimulationRun, run_id)
    plan = "-".join(re.findall(r"\w+", caller.session.get_one(SimulationPlan, run.plan_id).name))
    short = plan.encode()[:_MOST_PLAN_BYTES].decode(errors="ignore").rstrip("-")
    return f"{short}-run-{run.number}-{name}".removeprefix("-")
