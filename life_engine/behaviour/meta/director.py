"""The one interpreter that controls a run: it gives each meta-scenario its turn, and takes the inputs from outside.

Every rank runs it on the same reports and inputs, so all ranks reach the same decisions without sending them.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

from life_engine.base.errors import UserError
from life_engine.behaviour.agents.agent_commands import AgentCommand, Invocation
from life_engine.behaviour.agents.groups import Group
from life_engine.behaviour.agents.watches import OVERRULED, SEEN, Reports, Watch
from life_engine.behaviour.language.commands import FROM_OUTSIDE
from life_engine.behaviour.language.library import Library
from life_engine.behaviour.language.tree import Call, walk
from life_engine.behaviour.language.vocabulary import Vocabulary, find_named
from life_engine.behaviour.meta.effects import Effects
from life_engine.behaviour.meta.machine import Machine
from life_engine.behaviour.meta.timeline import OpenEntry, Timeline
from life_engine.behaviour.run_files import FORMAT, Input
from life_engine.distribution.cluster import Cluster


class Director:
    """Runs all meta-scenarios of a run, in rounds. A round follows each tick, and each batch of inputs.

    Attributes:
        machines: The running meta-scenarios, in order.
        effects: The state that they share.
        timeline: What they have done.
        tick: How many ticks are complete.
        round: The number of the last round since that tick, from 0. It is -1 before the run's first round.
        ended: Whether an input has ended the run, whatever the meta-scenarios say.
    """

    def __init__(
        self, library: Library, vocabulary: Vocabulary, watches: Sequence[Watch], effects: Effects, cluster: Cluster
    ) -> None:
        """Put each meta-scenario into its first state, without giving it a turn.

        Args:
            library: The checked scripts.
            vocabulary: The model's vocabulary, which holds the buttons.
            watches: One for each clause that observes agents.
            effects: Carries out the commands.
            cluster: The ranks whose reports are combined.
        """
        self._library, self._cluster, self.effects, self.timeline = library, cluster, effects, Timeline()
        self._buttons = {layer.name: [verb for verb in layer.verbs if verb.label] for layer in vocabulary.layers}
        self.machines = [Machine(meta, watches, effects, self.timeline) for meta in library.metas]
        self.tick = 0
        self.round = -1
        self.ended = False
        # This is set while every meta-scenario only waits for reports, so that their turns can be skipped.
        self._listening: list[tuple[memoryview, OpenEntry | None]] | None = None
        self._first_clock: float | None = None

    def arm(self) -> None:
        """Tell the agents what to report. Call it before they run. Collective."""
        if self._listening is None:
            for machine in self.machines:
                machine.arm(self.tick)

    def after_tick(self, tick: int) -> None:
        """Run the round that follows a tick, with the agents' reports. `tick` ticks are complete. Collective."""
        self.tick, self.round, self.effects.streams = tick, 0, 0
        if (listening := self._listening) is not None:  # a turn costs as much as thousands of simple agents' steps
            for counts, open_entry in listening:
                if counts[OVERRULED] or (counts[SEEN] and open_entry is None):
                    break
            else:
                for counts, open_entry in listening:
                    if open_entry and counts[SEEN]:
                        open_entry.last_tick, open_entry.times, counts[SEEN] = tick, open_entry.times + counts[SEEN], 0
                return
        for machine in self.machines:
            machine.already_fired.clear()
        self._take_turns(reported=True)

    def close_timeline(self) -> None:
        """Close all open entries of the timeline, so that they can be written."""
        self.timeline.close()
        self._listening = None

    def take(self, inputs: Sequence[Input]) -> None:
        """Apply `inputs` from outside, and run a further round between two ticks. Collective."""
        self.round += 1
        effects, seating = self.effects, self.effects.seating
        if pressed := any(each.kind == "press" for each in inputs):
            self.arm()
        for each in inputs:
            self._apply(each)
        effects.dispatcher.flush()
        if pressed and seating.avatars:
            seating.arrange()
        for machine in self.machines if not effects.running else ():
            machine.already_fired.clear()  # the clock is stopped, so no tick will clear it
        self._take_turns(reported=pressed)

    def _apply(self, given: Input) -> None:
        """Apply one input. An invalid one is ignored: the sender checks inputs, and can report errors to the user."""
        effects, seating, number = self.effects, self.effects.seating, given.participant
        if given.kind == "press" and number in seating.participants and number is not None:
            seating.presses[number] = seating.presses.get(number, 0) + 1
            if (avatar := seating.participants[number]) and (
                verb := find_named(given.name, self._buttons[avatar.layer])
            ):
                effects.dispatcher.enqueue(
                    AgentCommand("press", verb), Invocation(avatar, tuple(e.default for e in verb.keywords))
                )
        elif given.kind in ("join", "leave") and number is not None:
            seating.participants.setdefault(number, None)
            if given.kind == "leave":
                del seating.participants[number]
            seating.arrange()
        elif given.kind == "value":
            with contextlib.suppress(UserError):
                effects.outside[self._library.check_sent_value(given.name, given.value)] = given.value
        elif given.kind == "speed" and given.value is not None:
            with contextlib.suppress(UserError):
                effects.speed = self._library.config.multiple(given.value)
        elif given.kind == "end":
            self.ended = True
        elif given.kind == "clock" and isinstance(clock := given.value, float):
            self._first_clock = clock if self._first_clock is None else self._first_clock
            effects.outside |= {"clock": clock, "hour": clock % 86_400 / 3600, "elapsed": clock - self._first_clock}

    def _take_turns(self, *, reported: bool) -> None:
        """Give each meta-scenario its turn, and repeat while any moves, so that each sees what the others did."""
        machines = self.machines
        self.effects.settings.clear()
        reports = [[watch.take() for watch in machine.watching] for machine in machines] if reported else []
        if self._cluster.size > 1 and any(reports):
            ranks = self._cluster.gather(reports)
            reports = [
                [Reports.joined(parts) for parts in zip(*each, strict=True)] for each in zip(*ranks, strict=True)
            ]
        moved = False
        for number, machine in enumerate(machines):
            machine.begin_round(self.tick)
            if reported and machine.watching:
                machine.react(reports[number])
            moved |= machine.advance()
        while moved and len(machines) > 1:
            moved = any([machine.advance() for machine in machines])  # noqa: C419 (each has its turn)
        parts = [machine.listening() for machine in machines]
        alone = self._cluster.size == 1 or not any(parts)  # otherwise another rank may have had a report
        self._listening = [each for part in parts for each in part or ()] if alone and None not in parts else None

    @property
    def over(self) -> bool:
        """Whether the clock is stopped, and no input from outside can start it again."""
        if self.effects.running:
            return False
        clauses = (clause for machine in self.machines for clause in machine.reachable())
        if not any(call.command == "!startSimulation" for clause in clauses for call in clause.commands):
            return True
        now = (clause for machine in self.machines for clause in machine.meta.states[machine.state])
        calls = [
            part for clause in now for each in clause.expressions() for part in walk(each) if isinstance(part, Call)
        ]
        buttons = [verb for verbs in self._buttons.values() for verb in verbs]
        return not any(call.command in FROM_OUTSIDE or call.verb in buttons for call in calls)

    def saved(self) -> dict[str, Any]:
        """The state of the meta-scenarios, the clock and the participants, ready for `json.dumps`."""
        effects, seating = self.effects, self.effects.seating
        metas = {
            machine.meta.name: {
                "state": machine.meta.outline.states[machine.state],
                "variables": {
                    name: [machine.variables[name], str(v.type)] for name, v in machine.meta.variables.items()
                },
                "rested": [
                    number for number, each in enumerate(machine.meta.clauses()) if each in machine.already_fired
                ],
            }
            for machine in self.machines
        }
        shared = {name: getattr(effects, name) for name in ("running", "speed", "groups", "outside", "streams")}
        participants = [
            [number, avatar, seating.presses.get(number, 0)] for number, avatar in seating.participants.items()
        ]
        own = {"round": self.round, "first_clock": self._first_clock, "entries": self.timeline.length}
        return (
            {"format": FORMAT, "metas": metas, "avatars": seating.avatars, "participants": participants} | shared | own
        )

    def restore(self, saved: dict[str, Any], *, fork: bool) -> None:
        """Continue from the state that `saved` holds. A `fork` starts with no participants and an empty timeline.

        A meta-scenario or variable that the checkpoint lacks starts afresh, as does a variable whose type has changed.

        Raises:
            UserError: The format is newer, or a meta-scenario no longer has the state that it was in.
        """
        if saved["format"] > FORMAT:
            raise UserError(f"The checkpoint's scripts have format {saved['format']}. Upgrade this MARS.")
        effects, seating = self.effects, self.effects.seating
        for name in ("running", "speed", "outside", "streams"):
            setattr(effects, name, saved[name])
        effects.groups |= {name: Group(*each) for name, each in saved["groups"].items()}
        seating.avatars = [Group(*each) for each in saved["avatars"]]
        self.round, self._first_clock = saved["round"], saved["first_clock"]
        for number, avatar, presses in [] if fork else saved["participants"]:
            seating.participants[number], seating.presses[number] = avatar and Group(*avatar), presses
        self.timeline.length = 0 if fork else saved["entries"]
        for machine in self.machines:
            meta = machine.meta
            if its := saved["metas"].get(meta.name):
                if its["state"] not in meta.outline.states:
                    raise UserError(
                        f'At the checkpoint, "{meta.name}" is in the state "{its["state"]}". Keep that state.'
                    )
                machine.state = meta.outline.states.index(its["state"])
                machine.already_fired = {each for number, each in enumerate(meta.clauses()) if number in its["rested"]}
                for name, (value, type) in its["variables"].items():
                    if name in meta.variables and type == str(meta.variables[name].type):
                        machine.variables[name] = Group(*value) if isinstance(value, list) else value
