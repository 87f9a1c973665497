"""What the meta-scenarios did, and where they contradicted each other."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from life_engine.behaviour.agents.groups import Group
from life_engine.behaviour.run_files import TimelineEntry

MAX_ENTRIES = 50_000


@dataclass(slots=True)
class OpenEntry:
    """A timeline entry that grows for as long as its meta-scenario stays in one state."""

    entry: TimelineEntry
    last_tick: int
    times: int

    def as_entry(self) -> TimelineEntry:
        """A copy of the entry, with the present `last_tick` and `times`."""
        return self.entry.model_copy(update={"last_tick": self.last_tick, "times": self.times})


class Timeline:
    """The record of a run's meta-scenarios. Repeats of one clause or conflict are merged under a `key`.

    Attributes:
        closed: The entries that are complete, and not yet written.
        open_entries: The entries that may still grow, by key.
        length: How many entries have been closed, including the dropped ones.
    """

    def __init__(self) -> None:
        self.closed: list[TimelineEntry] = []
        self.open_entries: dict[Hashable, OpenEntry] = {}
        self.length = 0

    @property
    def dropped(self) -> int:
        """How many entries were left out because the timeline had reached MAX_ENTRIES."""
        return max(0, self.length - MAX_ENTRIES)

    def extend(self, key: Hashable, tick: int, times: int) -> bool:
        """Add `times` repeats at `tick` to the open entry of `key`. Returns False if there is no such entry."""
        if (open_entry := self.open_entries.get(key)) is None:
            return False
        open_entry.last_tick = tick
        open_entry.times += times
        return True

    def begin(self, entry: TimelineEntry, key: Hashable) -> None:
        """Open `entry` under `key`."""
        self.open_entries[key] = OpenEntry(entry, entry.tick, entry.times)

    def close(self, meta: str | None = None) -> None:
        """Close the open entries of the meta-scenario `meta`, or of all if that is None."""
        for key in [key for key, open_entry in self.open_entries.items() if meta in (None, open_entry.entry.meta)]:
            entry = self.open_entries.pop(key).as_entry()
            self.length += 1
            self.closed += [entry] * (self.length <= MAX_ENTRIES)

    def ongoing(self) -> list[TimelineEntry]:
        """The open entries as they are at present."""
        return [open_entry.as_entry() for open_entry in self.open_entries.values()]


class Settings:
    """Who has set what in this round, so that a meta-scenario that undoes another's setting is noticed."""

    def __init__(self) -> None:
        self._made: dict[str | Group, tuple[str, object]] = {}
        self._crowds: list[Group] = []
        self._metas: set[str] = set()

    def clear(self) -> None:
        """Forget all settings, for a new round."""
        if self._made:
            self._made, self._crowds, self._metas = {}, [], set()

    def note(self, meta: str, what: str | Group, value: object) -> tuple[str, object] | None:
        """Record that the meta-scenario `meta` has set `what` to `value`. For agents, the value is their scenario.

        Returns the other meta-scenario and the different value that this overrules, or None if there is no conflict.
        """
        self._metas.add(meta)
        overlapping: list[str | Group] = [what]
        if isinstance(what, Group) and len(self._metas) > 1:
            candidates = self._crowds if what.single else self._made
            overlapping += [each for each in candidates if isinstance(each, Group) and each.overlaps(what)]
        found = (self._made[each] for each in overlapping if each in self._made)
        overruled = next((each for each in found if each[0] != meta and each[1] != value), None)
        self._made[what] = meta, value
        if isinstance(what, Group) and not what.single and what not in self._crowds:
            self._crowds.append(what)
        return overruled
