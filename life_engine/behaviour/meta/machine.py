"""One meta-scenario as it runs: its state, its variables, and its clauses as they fire.

`tick` is always the number of complete ticks. An error in a script is raised as a ScriptError with place and tick.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from life_engine.base.errors import ModelError, UserError
from life_engine.behaviour.agents.groups import Group, decoded, encoded
from life_engine.behaviour.agents.watches import Reports, Watch
from life_engine.behaviour.language.syntax import Location, ScriptError
from life_engine.behaviour.language.tree import (
    Behaviour,
    Call,
    Clause,
    Constant,
    Expression,
    Named,
    Operation,
    Seen,
    Variable,
)
from life_engine.behaviour.meta import arithmetic
from life_engine.behaviour.meta.effects import Effects
from life_engine.behaviour.meta.timeline import OpenEntry, Timeline
from life_engine.behaviour.run_files import TimelineEntry

MAX_MOVES = 1000  # transitions of one meta-scenario with no time passing


class Machine:
    """The state machine of one meta-scenario.

    Attributes:
        state: The index of its present state.
        variables: The present values, by name.
        already_fired: The clauses without `go` that have fired since the last tick, and must wait for the next.
        watching: The watches that are open.
    """

    def __init__(self, meta: Behaviour, watches: Sequence[Watch], effects: Effects, timeline: Timeline) -> None:
        """Start in the first state.

        Args:
            meta: The checked meta-scenario.
            watches: The watches of the run, of which it uses those of its own clauses.
            effects: Carries out its commands.
            timeline: Records what it does.
        """
        self.meta, self._effects, self._timeline = meta, effects, timeline
        self.state = 0
        self.variables: dict[str, Any] = {name: first.value for name, first in meta.variables.items()}
        self.already_fired: set[Clause] = set()
        self.watching: list[Watch] = []
        self.tick = 0
        self._watches = [[each for each in watches if each.clause in state] for state in meta.states]
        self._polled = [[each for each in state if not each.observation] for state in meta.states]
        self._steady = [
            not any(each.clause.guards or each.precomputed or "agent" in each.call.options for each in state)
            for state in self._watches
        ]
        self._armed_in: int | None = None
        self._bound: dict[Watch, dict[str, Any]] = {}  # what its guards bound when each watch was opened
        self._seen: dict[str, Any] = {}
        self._moves: list[int] = []
        self._location = meta.outline.location  # of what is being evaluated

    def arm(self, tick: int) -> None:
        """Open the watches of the present state whose other guards hold, and close the rest. Call before agents run."""
        if self._armed_in == self.state and self._steady[self.state]:
            return
        self.tick = tick
        for watch in self.watching:
            watch.close()
        self._armed_in, self.watching, before = self.state, [], self.variables
        try:
            for watch in self._watches[self.state]:
                self.variables, self._location, only = (
                    dict(before),
                    watch.clause.location,
                    watch.call.options.get("agent"),
                )
                if all(map(self._value, watch.clause.guards)) and (only is None or self._value(only)):
                    for expression, slot in watch.precomputed:
                        slot.ints[0] = encoded(self._value(expression), expression.type)
                    watch.open(self._value(only) if only else None)
                    calls = (each for each in watch.clause.guards if isinstance(each, Call))
                    self._bound[watch] = {v.name: self.variables[v.name] for c in calls for v in c.binds.values()}
                    self.watching.append(watch)
        except (UserError, ArithmeticError) as error:
            raise self._located(error) from None
        self.variables = before

    def listening(self) -> list[tuple[memoryview, OpenEntry | None]] | None:
        """What the director needs to skip this machine's turns, or None if it may act without a report.

        For each open watch, that is its counters and the timeline entry that a report merely extends. The entry is None
        where a report needs a full turn.
        """
        if self._polled[self.state] or self._armed_in != self.state or not self._steady[self.state]:
            return None
        found = []
        for watch in self.watching:
            stays = watch.only_counts and watch.clause.target in (None, self.state)
            found.append(
                (watch.numbers, self._timeline.open_entries.get((watch.clause, watch.clause.target)) if stays else None)
            )
        return found

    def react(self, reports: Sequence[Reports]) -> None:
        """Let each observing clause handle its `reports`, which are in the order of `watching`.

        After that, the machine follows the first of the fired clauses that leads to another state.
        """
        target = self.state
        try:
            for watch, reported in zip(self.watching, reports, strict=True):
                if reported.overruled:
                    cause = "A later meta-scenario replaced the same action, so this replacement was left out."
                    self._conflict(watch.call.location, cause, reported.overruled)
                if (times := reported.times) and (watch.only_counts or (times := self._observe(watch, reported))):
                    going = watch.clause.target if target == self.state else None
                    self._note(watch.clause, times, going)
                    target = target if going is None else going
        except (UserError, ArithmeticError) as error:
            raise self._located(error) from None
        if target != self.state:
            self._go(target)

    def _observe(self, watch: Watch, reported: Reports) -> int:
        """Run the commands for each report, or with `:count` once for all. Returns how many reports matched."""
        clause, count, times = watch.clause, watch.call.binds.get("count"), reported.times
        self._location = clause.location
        self.variables.update(self._bound[watch])
        if reported.records is None:
            for _ in range(times if clause.commands and count is None else 0):
                self._run(clause)
        else:
            times, first = 0, None
            for _ in self._passing(watch, reported.records):
                times += 1
                if count is None:
                    self._run(clause)
                elif first is None:
                    first = dict(self.variables)
            self.variables = first or self.variables
        if count and times:
            self.variables[count.name] = times
            self._run(clause)
        if clause.commands:
            self._finish()
        return times

    def _passing(self, watch: Watch, records: Any) -> Iterator[None]:
        """Bind the variables to each report for which the rest of the guard holds, in order of layer and id."""
        call, observation = watch.call, watch.observation
        binds = [(name, variable.name) for name, variable in call.binds.items() if name != "count"]
        for layer, agent, *words in records[np.lexsort((records[:, 1], records[:, 0]))].tolist():
            self._seen = {"agent": Group.of(call.layers[layer], agent)}
            for part, word in zip(observation.seen[1:], words, strict=True):
                self._seen[part.name] = decoded(word, part.type)
            if not observation.late_tests or self._holds(observation.late_tests):
                for name, variable in binds:
                    self.variables[variable] = self._seen[name]
                yield

    def begin_round(self, tick: int) -> None:
        """Start a round, and reset the count of transitions that detects endless loops."""
        self.tick = tick
        self._moves.clear()

    def advance(self) -> bool:
        """Fire the first clause that holds, and so on in each state that it goes to. Returns whether it moved."""
        moved = False
        try:
            while self._polled[self.state] and (clause := self._first_that_holds()):
                self._run(clause)
                self._finish()
                self._note(clause, 1, clause.target)
                if clause.target is None:
                    self.already_fired.add(clause)
                    break
                moved = True
                self._go(clause.target)
        except (UserError, ArithmeticError) as error:
            raise self._located(error) from None
        return moved

    def _first_that_holds(self) -> Clause | None:
        for clause in self._polled[self.state]:
            self._location, before = clause.location, dict(self.variables)
            if self._holds(clause.guards):
                self.variables = before if clause in self.already_fired else self.variables
                return None if clause in self.already_fired else clause
        return None

    def _holds(self, guards: Sequence[Expression]) -> bool:
        """Whether all guards hold. The variables that they bind are kept only in that case."""
        before = dict(self.variables)
        if not (held := all(map(self._value, guards))):
            self.variables = before
        return held

    def _go(self, target: int) -> None:
        self._moves.append(target)
        if len(self._moves) > MAX_MOVES:
            states = ", ".join(dict.fromkeys(self.meta.outline.states[each] for each in self._moves[-50:]))
            raise ScriptError(
                self._location,
                f'"{self.meta.name}" has looped through {states} {MAX_MOVES:,} times with no time passing, at tick '
                f"{self.tick}. A clause without (go ...) stays in its state until the next tick.",
            )
        if target != self.state:
            self._timeline.close(self.meta.name)
        self.state = target

    def _run(self, clause: Clause) -> None:
        for call in clause.commands:
            self._location = call.location
            options = {name: self._value(each) for name, each in call.options.items()}
            if call.command != "set!":
                arguments = {name: self._value(each) for name, each in call.arguments.items()}
                options = dict(self._effects.execute(self.meta.name, call, arguments, options))
            for name, variable in call.binds.items():
                if name in options:
                    self.variables[variable.name] = options[name]

    def _finish(self) -> None:
        self._effects.dispatcher.flush()
        for call, cause in self._effects.conflicts:
            self._conflict(call.location, cause, 1)
        self._effects.conflicts.clear()

    def _value(self, expression: Expression) -> Any:
        if isinstance(expression, Variable):
            return self.variables[expression.name]
        if isinstance(expression, Constant):
            return expression.value
        if isinstance(expression, Operation):
            values = map(self._value, expression.operands)
            if expression.operator in ("and", "or"):
                return all(values) if expression.operator == "and" else any(values)
            return arithmetic.apply(expression, list(values))
        if isinstance(expression, Seen):
            return self._seen[expression.name]
        if isinstance(expression, Named):
            return self._effects.groups.get(expression.name)
        return self._cue(expression)

    def _cue(self, call: Call) -> bool:
        self._location = call.location
        value = self._effects.read(call, {name: self._value(each) for name, each in call.arguments.items()})
        limits = {name: self._value(each) for name, each in call.options.items()}
        if value is None or ("value" in limits and value != limits["value"]):
            return False
        if ("above" in limits and not value > limits["above"]) or ("below" in limits and not value < limits["below"]):
            return False
        if call.binds:
            self.variables[call.binds["value"].name] = value
        return True

    def _located(self, error: Exception) -> Exception:
        """The error with its place in the script and the tick. One that already names its place is unchanged."""
        if isinstance(error, ScriptError | ModelError):
            return error
        cause = error.message.removesuffix(".") if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        return ScriptError(self._location, f"{cause} (tick {self.tick})")

    def _entry(self, location: Location, cause: str, times: int, **more: Any) -> TimelineEntry:
        when = {"tick": self.tick, "last_tick": self.tick, "times": times, "line": location.line}
        state = self.meta.outline.states[self.state]
        return TimelineEntry(meta=self.meta.name, state=state, cause=cause, script=location.script, **when | more)

    def _note(self, clause: Clause, times: int, target: int | None) -> None:
        if not self._timeline.extend((clause, target), self.tick, times):
            calls = (*(clause.observation.replacements if clause.observation else ()), *clause.commands)
            to = None if target is None else self.meta.outline.states[target]
            entry = self._entry(clause.location, clause.text, times, to=to, did=[call.text for call in calls])
            self._timeline.begin(entry, (clause, target))

    def _conflict(self, location: Location, cause: str, times: int) -> None:
        if not self._timeline.extend(location, self.tick, times):
            self._timeline.begin(self._entry(location, cause, times, kind="conflict"), location)

    def reachable(self) -> Iterator[Clause]:
        """The clauses of this state and of all that it can lead to."""
        states = [self.state]
        for state in states:
            for clause in self.meta.states[state]:
                states += [clause.target] if clause.target is not None and clause.target not in states else []
                yield clause
