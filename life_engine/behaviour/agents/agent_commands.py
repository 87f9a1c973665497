"""What meta-scenarios and participants have agents do between ticks. It runs as a phase, on the chosen agents only."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.behaviour.agents.generation import LayerCode
from life_engine.behaviour.agents.groups import Group, decoded, encoded
from life_engine.behaviour.agents.source import Source
from life_engine.behaviour.language.vocabulary import Verb
from life_engine.compiler.program import Phase
from life_engine.kernels import slots
from life_engine.kernels.cells import REAL
from life_engine.runtime.container import LayerContainer
from life_engine.runtime.phases import run_simultaneously
from life_engine.storage.table import STATE, Table

_HELD, _GIVEN, _ARGUMENTS = range(3)  # the words of an order
Kind = Literal["run", "press", "remove", "setup", "assign", "release"]


class Errand(NamedTuple):
    """A press is an action that meta-scenarios can observe."""

    kind: Kind
    verb: Verb | None = None
    scenario: str = ""


class Order(NamedTuple):
    agents: Group
    arguments: tuple[Any, ...] = ()


def chosen_rows(table: Table, orders: Sequence[Order]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows on this rank that orders are for, and the order of each. No two orders share an agent."""
    spans = np.array([order.agents[1:] for order in orders], np.int64)
    by_id, ids = np.argsort(spans[:, 0]), table["id"]
    rows = np.flatnonzero((ids >= spans[:, 0].min()) & (ids < spans[:, 1].max()) & (table[STATE] == REAL))
    which = by_id[np.searchsorted(spans[by_id, 0], ids[rows], "right") - 1]
    within = ids[rows] < spans[which, 1]
    return rows[within], which[within]


class LayerErrands:
    """All errands of a layer are one function, since each function takes its time to compile."""

    phase: Phase

    def __init__(self, container: LayerContainer, table: Table, errands: Sequence[Errand]) -> None:
        self._container, self._table, self._errands = container, table, list(errands)
        self._slots = container.world.slots.block(2)  # the errand's number, and where each row finds its order

    def write(self, source: Source, code: LayerCode) -> str:
        with source.function("self", "world") as name:
            source.emit(f"order = whole(whole(control, {self._slots.offset + 1}), current(control, {slots.ROW}))")
            for number, errand in enumerate(self._errands):
                with source.block(f"if order != 0 and whole(control, {self._slots.offset}) == {number}:"):
                    self._write_errand(source, code, errand, f"found_{number}")
        return name

    def _write_errand(self, source: Source, code: LayerCode, errand: Errand, found: str) -> None:
        if (verb := errand.verb) is None:
            source.emit("self.setup(world)" if errand.kind == "setup" else "self.remove()")
            return
        places = enumerate(verb.keywords, _ARGUMENTS)
        arguments = {each.name: source.loaded("order", place, each.type) for place, each in places}
        call = code.call(verb, arguments, watched=errand.kind == "press")
        source.emit(call if verb.kind == "action" else f"{found} = {call}")
        if verb.kind == "cue":
            held = f"{found} is not None" if verb.gives and verb.gives.type.kind == "agent" else found
            with source.block(f"if {'True' if verb.gives and held == found else held}:"):
                source.emit(f"put_whole(order, {_HELD}, 1)")
                if verb.gives:
                    source.store("order", _GIVEN, found, verb.gives.type)

    def run(self, name: str, errand: Errand, orders: Sequence[Order]) -> tuple[int, Any]:
        """For a cue: for how many agents it held, and what it gave the one with the lowest id. Collective."""
        container, table, verb = self._container, self._table, errand.verb
        keywords = verb.keywords if verb else ()
        given = [[0, 0, *map(encoded, order.arguments, (each.type for each in keywords))] for order in orders]
        answers: list[tuple[int, int, int]] = []

        def run_chosen(start: int, stop: int) -> None:
            words, possible = np.array(given, np.int64), np.ones(len(orders), bool)
            for place, keyword in enumerate(keywords, _ARGUMENTS):
                if keyword.type.kind == "agent":
                    found = container.fetch(container.tables[keyword.type.name], words[:, place], self.phase.footprint)
                    words[:, place] = [found.get(each, -1) for each in words[:, place].tolist()]
                    possible &= words[:, place] >= 0
            rows, which = chosen_rows(table, orders)
            rows, words = rows[possible[which]], words[which[possible[which]]]
            addresses = np.zeros(table.used, np.int64)
            addresses[rows] = words.ctypes.data + words.strides[0] * np.arange(len(rows))
            self._slots.ints[:] = self._errands.index(errand), addresses.ctypes.data
            self.phase.run(start, stop)
            if len(held := np.flatnonzero(words[:, _HELD])):
                first = held[np.argmin(table["id"][rows[held]])]
                answers.append((table["id"].item(rows[first]), words.item(first, _GIVEN), len(held)))

        run_simultaneously(container, name, replace(self.phase, run=run_chosen))
        if verb is None or verb.kind == "action":
            return 0, None
        everyones = [answer for part in container.cluster.gather(answers) for answer in part]
        value = decoded(min(everyones)[1], verb.gives.type) if everyones and verb.gives else None
        return sum(count for _, _, count in everyones), value
