"""The two queues through which an algorithm steers a study: parameters out, and results in."""

from __future__ import annotations

import heapq
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, JsonValue

from deimos.records import Record
from exploration.definition import Definition
from exploration.space import AnyValues, Key, Point, Value
from life_engine.base.errors import UserError
from shuttle.simconfig import Seed

MAX_BATCH = 2000  # points in one message


class Proposal(Record):
    parameters: dict[Key, Value]
    seed: Seed | None = Field(None, lt=2**52, description="Of its first replicate. Left out: the study's")


class Result(BaseModel):
    """A point whose replicates have all ended."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    point: int = Field(description="Its number in the study")
    order: int = Field(description="Its place among the results, from 1")
    batch: int
    parameters: Point
    seed: int = Field(description="Of its first replicate")
    objectives: dict[str, float | None] = Field(description="From the replicates that did not fail. Null if all did")
    viable: bool | None = Field(description="Whether the objectives keep their limits")
    failures: int


class Report(Record):
    """What an algorithm has concluded so far."""

    summary: AnyValues
    detail: AnyValues = Field({}, description="What only its pictures need")


class Line(Protocol):
    """The study's end of the queues, be it behind a database, a pipe or the REST API."""

    def add(self, proposals: Sequence[Proposal], batch: int) -> list[int]:
        """The points' numbers, as far as the budget goes. A point that the study has is not evaluated again."""

    def results(self, after: int) -> list[Result]:
        """The next results after this many, in order. It waits a while for one."""

    def report(self, number: int, report: Report) -> None: ...


class BudgetSpent(BaseException):
    """Ends an algorithm that asks for more than the budget. Like SystemExit, it passes `except Exception`."""


class Stopped(BaseException):
    """The study is paused or cancelled, or is no longer this process's."""


def _plain(values: Mapping[str, Any]) -> dict[str, JsonValue]:
    """NumPy's numbers and arrays as JSON's, and null for what is not finite."""
    text = json.dumps(
        values, default=lambda value: np.asarray(value).tolist() if hasattr(value, "shape") else str(value)
    )
    plain: dict[str, JsonValue] = json.loads(text, parse_constant=lambda _: None)
    return plain


class Queues:
    """After a restart, an algorithm begins again and gets the stored results at once, in their first order."""

    def __init__(self, study: Definition, line: Line) -> None:
        self.study, self.space = study, study.space
        self.options: dict[str, Any] = getattr(study.algorithm, "options", {})
        self.left = study.budget  # points that may still be put
        self._line = line
        self._known: dict[int, Result] = {}
        self._heard = self._batches = self._reports = 0
        self._out: dict[int, int] = {}  # the points that were put and not yet got, by a serial number of each putting
        self._ready: list[tuple[int, int]] = []  # of those that have a result: its order, and the serial number
        self._awaited: dict[int, list[int]] = {}  # the serial numbers of the others, by point
        self._counts = Counter[str]()

    @property
    def pending(self) -> int:
        """How many points were put, and their results not yet got."""
        return len(self._out)

    def put(self, points: Iterable[Mapping[str, object]], seeds: Iterable[int] | None = None) -> list[int]:
        """Have points evaluated, and return their numbers. Those beyond the budget are left out."""
        checked = [self.space.checked(point) for point in points]
        firsts = [None] * len(checked) if seeds is None else list(map(int, seeds))
        proposals = [Proposal(parameters=point, seed=seed) for point, seed in zip(checked, firsts, strict=True)]
        allowed, numbers = proposals[: self.left], list[int]()
        for start in range(0, len(allowed), MAX_BATCH):
            numbers += self._line.add(allowed[start : start + MAX_BATCH], self._batches)
        self._batches += 1
        self._counts["refused"] += len(proposals) - len(numbers)
        self.left = 0 if self._counts["refused"] else self.left - len(numbers)
        for number in numbers:
            self._counts["put"] += 1
            self._out[serial := self._counts["put"]] = number
            if number in self._known:
                heapq.heappush(self._ready, (self._known[number].order, serial))
            else:
                self._awaited.setdefault(number, []).append(serial)
        return numbers

    def get(self, count: int | None = None) -> list[Result]:
        """Wait for all pending results, in the order they were put, or for the first `count` that end.

        If that needs a point that lay beyond the budget, the algorithm ends here, and the study is finished.
        """
        if self._counts["refused"] and (count is None or count > self.pending):
            raise BudgetSpent
        if count is not None and not 0 <= count <= self.pending:
            raise UserError(
                f"The algorithm waits for {count} results, but {self.pending} are pending. Put points first."
            )
        wanted = self.pending if count is None else count
        while len(self._ready) < wanted:
            self._listen()
        serials = [heapq.heappop(self._ready)[1] for _ in range(wanted)]
        return [self._known[self._out.pop(serial)] for serial in (sorted(serials) if count is None else serials)]

    def evaluate(self, points: Iterable[Mapping[str, object]], seeds: Iterable[int] | None = None) -> list[Result]:
        """`put`, then `get`."""
        self.put(points, seeds)
        return self.get()

    def report(self, summary: Mapping[str, Any], detail: Mapping[str, Any] | None = None) -> None:
        """Store a conclusion. The study shows the latest."""
        self._line.report(self._reports, Report(summary=_plain(summary), detail=_plain(detail or {})))
        self._reports += 1

    def _listen(self) -> None:
        for result in self._line.results(self._heard):
            self._known[result.point], self._heard = result, result.order
            for serial in self._awaited.pop(result.point, ()):
                heapq.heappush(self._ready, (result.order, serial))


def steer(algorithm: Callable[[Queues], object], study: Definition, line: Line) -> None:
    """Run an algorithm to its end, and wait for the points that it leaves pending."""
    queues = Queues(study, line)
    with suppress(BudgetSpent):
        algorithm(queues)
    queues.get(queues.pending)
