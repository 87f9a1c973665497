"""Says when a `network` is in pieces, and what would mend it. `task` is its layer."""

from __future__ import annotations

from pydantic import JsonValue

from deimos.description import NetworkFacts
from deimos.networks.remedies import Trial, better_joins
from shuttle.network_rows import Network
from shuttle.problems import Choice
from shuttle.rows import LayerTask

_JOINS = {"vertices": "Join lines at shared points", "crossings": "Join lines wherever they cross"}


def counted(count: int, noun: str) -> str:
    """The `count` with its `noun`, as in "1 piece" and "1,200 dead ends"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def outcome(facts: NetworkFacts) -> str:
    """The pieces and dead ends in `facts`, in words."""
    return f"{counted(facts.pieces, 'piece')} and {counted(facts.dead_ends, 'dead end')}"


def trials_of(task: LayerTask, network: Network) -> list[Trial] | None:
    """The ways of joining that mend more than the task's own, the mildest first. None if they were not tried."""
    if network.linework is None:
        return []
    now = Trial(task.given.join or "ends", task.given.snap or 0.0, network.pieces.facts)
    return better_joins(network.linework, now)


def _remedy(trial: Trial, snap: float) -> tuple[Choice, str]:
    """The choice that takes `trial` in place of a join with this `snap`, and the advice that says so for a file."""
    label, written = _JOINS[trial.join], f'join = "{trial.join}"'
    settings: dict[str, JsonValue] = {"join": trial.join}
    if trial.snap != snap:
        label, written = f"{label}, and within {trial.snap:g}", f"{written} and snap = {trial.snap:g}"
        settings["snap"] = trial.snap
    choice = Choice(label=f"{label}: {outcome(trial.facts)}", settings=settings)
    return choice, f"{written} for {counted(trial.facts.pieces, 'piece')}"


def _state(facts: NetworkFacts) -> str:
    state = f"the network has {outcome(facts)}."
    if facts.cut_off:
        state += f" One-way edges cut off {counted(facts.cut_off, 'node')}, which cannot be both reached and left."
    largest = f"The largest piece in which all can reach each other has {facts.largest:,} of the {facts.nodes:,} nodes"
    return f"{state} {largest}, so some trips have no route."


def warn_of_pieces(task: LayerTask, network: Network) -> None:
    """Warn, and ask for a choice, if some nodes cannot be reached, or if lines meet where they are not joined."""
    given, facts = task.given, network.pieces.facts
    if given.pieces == "largest" and 1 < facts.largest < facts.nodes / 2:
        problem = f"the largest of {counted(facts.pieces, 'piece')} has only {facts.largest:,} of {facts.nodes:,} nodes"
        task.problems.warn(task.key("pieces"), f"{problem}, and the rest is left out. Check join, snap and directed.")
    is_whole = facts.largest == facts.nodes
    if given.pieces or (is_whole and given.join):
        return
    trials = trials_of(task, network)
    if is_whole:
        if trials:
            joined = _remedy(trials[0], given.snap or 0.0)[0]
            count = counted(trials[0].facts.edges - facts.edges, "place")
            problem = f"the network is in 1 piece, but in {count} a line passes a junction that it does not join."
            choices = [joined, Choice(label="Join lines only at their ends", settings={"join": "ends"})]
            task.problems.warn(task.key("join"), f'{problem} Set join = "vertices", or "ends" to keep it.', choices)
        return
    remedies = [_remedy(trial, given.snap or 0.0) for trial in trials or ()]
    if trials is None and given.join in (None, "ends"):
        remedies.append((Choice(label=_JOINS["vertices"], settings={"join": "vertices"}), 'join = "vertices"'))
    if network.pieces.edge_in_largest.any():
        label = f"Keep only the largest piece: {facts.largest:,} of {facts.nodes:,} nodes"
        remedies.append((Choice(label=label, settings={"pieces": "largest"}), 'pieces = "largest" to keep only that'))
    remedies.append((Choice(label="Keep all pieces", settings={"pieces": "all"}), 'pieces = "all" to keep it as it is'))
    advice = ", or ".join(written for _, written in remedies)
    task.problems.warn(task.key("pieces"), f"{_state(facts)} Set {advice}.", [choice for choice, _ in remedies])
