"""Labels runs by what sets each apart from the others that are shown with it.

`caller` is the user who asks, and must be allowed to see the runs that are given.
"""

from __future__ import annotations

from collections.abc import Sequence

from life_engine.behaviour.run_files import INPUTS
from services.files import Files
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.projects import access
from services.reports.differences import differences, seed_words
from services.reports.logged import logged_inputs
from services.reports.records import Setup
from services.reports.stored import Setups
from services.runs.folders import REPLAY, RESULTS
from services.tables.runs import SimulationRun

_MOST_PEERS = 100


def setup_of(setups: Setups, files: Files, run: SimulationRun) -> Setup:
    """The setup of `run`, made by `setups`, with its fork's tick and the inputs that are logged for it in `files`."""
    setup, folder = setups.of(Recipe.model_validate(run.recipe)), files.run(run.id)
    setup.fork_tick = run.first_tick if run.forked_from else None
    setup.inputs = logged_inputs(folder / REPLAY if (folder / REPLAY).exists() else folder / RESULTS / INPUTS)
    return setup


def differences_of(caller: Caller, runs: Sequence[SimulationRun], *, seeds: bool = True) -> list[list[str]]:
    """For each of `runs`, all that sets it apart from the others. With `seeds`, its seed comes last if those differ."""
    if len(runs) < 2:
        return [[] for _ in runs]
    setups = Setups(caller.session)
    found = differences([setup_of(setups, caller.platform.files, run) for run in runs])
    of_seeds = seed_words([[run.seed] if seeds else [] for run in runs])
    return [words + seed for words, seed in zip(found, of_seeds, strict=True)]


def within_its_plan(caller: Caller, run: SimulationRun) -> list[str]:
    """What sets `run` apart, besides its seed, from the newest runs of its plan that `caller` may see."""
    peers = access.all_of(caller, SimulationRun, run.project_id).filter_by(plan_id=run.plan_id).order_by(None)
    peers = peers.where(SimulationRun.id != run.id).order_by(SimulationRun.number.desc()).limit(_MOST_PEERS)
    return differences_of(caller, [run, *caller.session.scalars(peers)], seeds=False)[0]
