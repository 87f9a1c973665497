"""What the meta-scenarios did, and where they contradicted each other."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from life_engine.behaviour.agents.groups import Group
from life_engine.behaviour.run_files import TimelineEntry

MAX_ENTRIES = 50_000


@dataclass(slots=True)
class Streak:
    """An entry that grows for as long as its meta-scenario stays in one state."""

    entry: TimelineEntry
    last_tick: int
    times: int

    def as_entry(self) -> TimelineEntry:
        return self.entry.model_copy(update={"last_tick": self.last_tick, "times": self.times})


class Timeline:
    def __init__(self) -> None:
        self.closed: list[TimelineEntry] = []  # and not yet written
        self.streaks: dict[Hashable, Streak] = {}
        self.length = 0  # with those that were dropped

    @property
    def dropped(self) -> int:
        return max(0, self.length - MAX_ENTRIES)

    def prolong(self, key: Hashable, tick: int, times: int) -> bool:
        if (streak := self.streaks.get(key)) is None:
            return False
        streak.last_tick = tick
        streak.times += times
        return True

    def begin(self, entry: TimelineEntry, key: Hashable) -> None:
        self.streaks[key] = Streak(entry, entry.tick, entry.times)

    def close(self, meta: str | None = None) -> None:
        """The streaks of one meta-scenario, or of all."""
        for key in [key for key, streak in self.streaks.items() if meta in (None, streak.entry.meta)]:
            entry = self.streaks.pop(key).as_entry()
            self.length += 1
            self.closed += [entry] * (self.length <= MAX_ENTRIES)

    def ongoing(self) -> list[TimelineEntry]:
        return [streak.as_entry() for streak in self.streaks.values()]


class Settings:
    """Who has set what in this round, so that a meta-scenario that undoes another's setting is noticed."""

    def __init__(self) -> None:
        self._made: dict[str | Group, tuple[str, object]] = {}
        self._crowds: list[Group] = []
        self._metas: set[str] = set()

    def clear(self) -> None:
        if self._made:
            self._made, self._crowds, self._metas = {}, [], set()

    def note(self, meta: str, what: str | Group, value: object) -> tuple[str, object] | None:
        """The meta-scenario and the value that this overrules. The value of agents is their scenario."""
        self._metas.add(meta)
        rivals: list[str | Group] = [what]
        if isinstance(what, Group) and len(self._metas) > 1:
            candidates = self._crowds if what.single else self._made
            rivals += [each for each in candidates if isinstance(each, Group) and each.overlaps(what)]
        found = (self._made[each] for each in rivals if each in self._made)
        overruled = next((each for each in found if each[0] != meta and each[1] != value), None)
        self._made[what] = meta, value
        if isinstance(what, Group) and not what.single and what not in self._crowds:
            self._crowds.append(what)
        return overruled
