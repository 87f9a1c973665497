"""Gathers what a report says of runs on this server. `caller` is the user who asks, and may see those runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from services.platform import Caller
from services.reports.blocks import Documentation
from services.reports.documentation import document
from services.reports.records import Instruction, Origin, RunFacts, Showing, Variant
from services.reports.shell import command, for_each_seed
from services.reports.stored import Setups, origin_of
from services.reports.wording import joined
from services.runners.runner import Runtime
from services.runs import provenance
from services.runs.labels import setup_of
from services.tables.runs import SimulationRun


@dataclass(frozen=True)
class Group:
    """A run, or replicates that differ only in their seeds, under the `name` that the report gives them."""

    name: str
    runs: Sequence[SimulationRun]


def _facts(run: SimulationRun) -> RunFacts:
    remark = f"{run.state.capitalize()} at tick {run.tick:,} of {run.ticks:,}" if run.summary is None else ""
    state_hash = run.summary["state_hash"] if run.summary else None
    return RunFacts(name=f"Run {run.number}", seed=run.seed, state_hash=state_hash, remark=remark)


def variants_of(caller: Caller, groups: Sequence[Group]) -> list[Variant]:
    """Each of `groups` with its setup, which is that of its first run."""
    setups, variants = Setups(caller.session, caller.platform.files), []
    for group in groups:
        runs = list(map(_facts, group.runs))
        unfinished = sum(each.state_hash is None for each in runs)
        remark = runs[0].remark if len(runs) == 1 else f"{unfinished:,} did not finish" * bool(unfinished)
        setup = setup_of(setups, caller.platform.files, group.runs[0])
        variants.append(Variant(label=group.name, setup=setup, runs=runs, remark=remark))
    return variants


def _instructions(caller: Caller, groups: Sequence[Group]) -> Iterator[Instruction]:
    yield Instruction(
        text="A run's bundle holds its model, data and settings. To fetch it, you need to be a member of the project "
        "and to have signed in with mars login. The run's page has it too, under Details."
    )
    for group in groups:
        # Replicates in which people took part each have inputs of their own, which only their own bundles hold.
        commands = {run.id: provenance.command_of(caller, run) for run in group.runs}
        is_alike = not any(provenance.REPLAYING in each for each in commands.values())
        lines = []
        for run in group.runs[:1] if is_alike else group.runs:
            folder, repeat = f"run-{run.id}", commands[run.id]
            if is_alike and len(group.runs) > 1:
                repeat = for_each_seed([each.seed for each in group.runs], repeat.replace(provenance.OUT, ""))
            lines += [
                command("mars", "runs", "bundle", run.id, f"{folder}.zip"),
                command("python", "-m", "zipfile", "--extract", f"{folder}.zip", folder),
                f"(cd {folder} && {repeat})",
            ]
        yield Instruction(text=f"{group.name}:", commands=lines)


def origin_of_runs(caller: Caller, groups: Sequence[Group]) -> Origin:
    """Who started the runs in `groups`, what the first ran on, and how to repeat them from their bundles."""
    runs, firsts = [run for group in groups for run in group.runs], [group.runs[0].id for group in groups]
    return origin_of(
        caller.session,
        (run.user_id for run in runs),
        max(run.created_at for run in runs),
        f"Run{'s' * (len(firsts) > 1)} {joined(firsts)}" + " with replicates" * (len(runs) > len(groups)),
        list(_instructions(caller, groups)),
        Runtime.model_validate(runs[0].runtime) if runs[0].runtime else None,
    )


def documentation_of(
    caller: Caller, title: str, groups: Sequence[Group], showing: Showing | None = None
) -> Documentation:
    """The text of the report `title` on `groups`, as far as `showing` allows. None allows everything."""
    return document(title, variants_of(caller, groups), origin_of_runs(caller, groups), showing)
