"""Finds the runs that a dashboard shows together, with their replicates, and names each by what sets it apart.

`caller` is the user who asks, and must be allowed to see all of those runs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from life_engine.results.reader import Results
from services.errors import NotFound
from services.platform import Caller
from services.projects import access
from services.reports.differences import labelled, seed_words
from services.results.drawing import ShownRun
from services.results.recipe_zones import zones_of
from services.results.service import recipe_of_run, results_if_any, results_of
from services.results.zones import Zones
from services.runs.labels import differences_of
from services.runs.reporting import Group
from services.tables.plans import SimulationPlan
from services.tables.runs import SimulationRun


@dataclass(frozen=True)
class Compared:
    """One of the runs that are shown together.

    Attributes:
        shown: The run as figures show it.
        name: That of its line by plan and number alone, such as "Runs 1-3".
        group: Its replicates, also those with no results, or only itself if it has no band.
    """

    shown: ShownRun
    name: str
    group: Group


def replicates_of(caller: Caller, run: SimulationRun) -> list[SimulationRun]:
    """The runs that were started together with `run`, itself included, by number."""
    if run.replicate_group is None:
        return [run]
    group = access.all_of(caller, SimulationRun, run.project_id).filter_by(replicate_group=run.replicate_group)
    return list(caller.session.scalars(group.order_by(None).order_by(SimulationRun.number)))


def compared(caller: Caller, run_id: str, others: Sequence[str], *, band: bool) -> list[Compared]:
    """The run `run_id`, and then the runs with the ids in `others`. With `band`, each comes with its replicates.

    Replicates that are compared with each other get no band, as their bands would be the same.
    """
    runs = [access.one(caller, SimulationRun, run_id)]
    try:
        runs += [access.one(caller, SimulationRun, each) for each in dict.fromkeys(others) if each != run_id]
    except NotFound:
        raise NotFound("A run to compare with has been deleted, or is not one that you may see.") from None
    sharing, files = Counter(run.replicate_group for run in runs), caller.platform.files
    groups = [replicates_of(caller, run) if band and sharing[run.replicate_group] == 1 else [run] for run in runs]
    bands = [
        {each: stored for each in group if (stored := results_if_any(files, each))} if len(group) > 1 else {}
        for group in groups
    ]
    differences, own_seeds = differences_of(caller, runs, seeds=False), seed_words([[run.seed] for run in runs])
    band_seeds = seed_words(
        [[each.seed for each in members or [run]] for run, members in zip(runs, bands, strict=True)]
    )
    found = []
    for at, (run, (word, told_apart)) in enumerate(zip(runs, _words(caller, runs), strict=True)):
        members = list(bands[at]) if len(bands[at]) > 1 else [run]
        label = labelled(_name(told_apart, [run]), differences[at] + own_seeds[at])
        line_label = labelled(_name(told_apart, members), differences[at] + band_seeds[at])
        band_label = "" if line_label == label else line_label
        shown = _shown(caller, run, label, list(bands[at].values()), band_label)
        found.append(Compared(shown, _name(word, members), Group(_name(told_apart, groups[at]), groups[at])))
    return found


def _words(caller: Caller, runs: Sequence[SimulationRun]) -> list[tuple[str, str]]:
    """What stands before each run's number: as it is, and with the start of its plan's id if plans share a name."""
    plans = {run.plan_id: caller.session.get_one(SimulationPlan, run.plan_id).name for run in runs}
    if len(plans) == 1:
        return [("Run", "Run")] * len(runs)
    uses = Counter(plans.values())
    marked = {key: f"{name} {key[:4]}" if uses[name] > 1 else name for key, name in plans.items()}
    return [(f"{plans[run.plan_id]}, run", f"{marked[run.plan_id]}, run") for run in runs]


def _name(word: str, runs: Sequence[SimulationRun]) -> str:
    numbers = [run.number for run in runs]
    if len(numbers) == 1:
        return f"{word} {numbers[0]}"
    is_unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
    return f"{word}s {numbers[0]}-{numbers[-1]}" if is_unbroken else f"{word}s {', '.join(map(str, numbers))}"


def _shown(caller: Caller, run: SimulationRun, label: str, replicates: list[Results], band_label: str) -> ShownRun:
    def zones(name: str) -> Zones:
        return zones_of(caller, run.project_id, recipe_of_run(caller, run.id), name)

    return ShownRun(label, results_of(caller, run.id), zones, replicates, band_label)
