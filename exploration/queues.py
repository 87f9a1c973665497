"""The two queues through which an algorithm steers a study: parameters go out, and results come in.

An algorithm is a function that takes a `Queues`. In a study's script, it is named `explore`.

Example:
    def explore(queues):
        low, high = queues.study.parameters["rate"].ends
        while high - low > 0.001:
            middle = (low + high) / 2
            (result,) = queues.evaluate([{"rate": middle}])
            low, high = (middle, high) if result.objectives["cases"] < 400 else (low, middle)
            queues.report({"threshold": middle})
"""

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
    """A point that an algorithm asks to have evaluated: a value for each of the study's parameters."""

    parameters: dict[Key, Value]
    seed: Seed | None = Field(None, lt=2**52, description="The seed of its first replicate. Left out: the study's")


class Result(BaseModel):
    """A point whose replicates have all ended."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    point: int = Field(description="Its number in the study")
    order: int = Field(description="Its place among the results, from 1")
    batch: int
    parameters: Point
    seed: int = Field(description="The seed of its first replicate")
    objectives: dict[str, float | None] = Field(description="From the replicates that did not fail. Null if all did")
    viable: bool | None = Field(description="Whether the objectives keep their limits")
    failures: int


class Report(Record):
    """What an algorithm has concluded so far."""

    summary: AnyValues
    detail: AnyValues = Field({}, description="Data that only the study's figures need")


class Line(Protocol):
    """The study's end of the queues, which may be a database, a pipe or the REST API."""

    def add(self, proposals: Sequence[Proposal], batch: int) -> list[int]:
        """Add `proposals` to the study, as part of the batch numbered `batch`, and return their point numbers.

        The list is shorter if the budget runs out. A point that the study already has is not evaluated again.
        """

    def results(self, after: int) -> list[Result]:
        """Return the next results in order, skipping the first `after`. Wait briefly for one; the list may be empty."""

    def report(self, number: int, report: Report) -> None:
        """Store `report` under `number`, which counts from 0. The study shows the one with the highest number."""


class BudgetSpent(BaseException):
    """Ends an algorithm that asks for more than the budget. Like SystemExit, it passes `except Exception`."""


class Stopped(BaseException):
    """The study is paused or cancelled, or another process has taken it over."""


def _plain(values: Mapping[str, Any]) -> dict[str, JsonValue]:
    """Convert NumPy's numbers and arrays in `values` to JSON values. A number that is not finite becomes None."""
    text = json.dumps(
        values, default=lambda value: np.asarray(value).tolist() if hasattr(value, "shape") else str(value)
    )
    plain: dict[str, JsonValue] = json.loads(text, parse_constant=lambda _: None)
    return plain


class Queues:
    """An algorithm's access to its study: `put` points, `get` their results, and `report` conclusions.

    After a restart, an algorithm begins again from its first line. It gets the stored results at once, in their
    original order, so one that seeds its random numbers with `study.seed` repeats no evaluation.

    Attributes:
        study: The study's definition, with its parameters, objectives, budget and seed.
        space: The parameter space. `space.points(rows)` turns positions in the unit cube into points.
        options: The `options` of the study's algorithm table, for your own settings.
        left: How many points may still be put.
    """

    def __init__(self, study: Definition, line: Line) -> None:
        """Connect to the study that `study` defines, through `line`. An algorithm is given its queues by `steer`."""
        self.study, self.space = study, study.space
        self.options: dict[str, Any] = getattr(study.algorithm, "options", {})
        self.left = study.budget  # points that may still be put
        self._line = line
        self._known: dict[int, Result] = {}
        self._last_order = self._batches = self._reports = 0
        self._out: dict[int, int] = {}  # the pending points, by a serial number that counts each point put
        self._ready: list[tuple[int, int]] = []  # a heap of (order, serial number) of those with a result
        self._awaited: dict[int, list[int]] = {}  # the serial numbers of the others, by point
        self._counts = Counter[str]()

    @property
    def pending(self) -> int:
        """The number of points that were put, and whose results `get` has not returned yet."""
        return len(self._out)

    def put(self, points: Iterable[Mapping[str, object]], seeds: Iterable[int] | None = None) -> list[int]:
        """Queue points for evaluation, as one batch, without waiting for their results.

        Points beyond the budget are left out. A point that the study already has is not evaluated again, but it is
        subtracted from `left`.

        Args:
            points: For each point, a value for every parameter of the study, by name.
            seeds: For each point, the seed of its first replicate. None gives all of them the study's seed.

        Returns:
            The numbers of the accepted points, in the given order. `Result.point` refers to them.

        Raises:
            UserError: If a point lacks a parameter, has an unknown one, or lies outside a range. Nothing is queued.
            ValueError: If there are not as many seeds as points, or a seed is out of range.

        Example:
            queues.put([{"rate": 0.1}, {"rate": 0.2}], seeds=[100, 200])
        """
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
        """Wait for results of pending points, and return them. Each result is returned once for each `put` of it.

        Args:
            count: How many results to wait for. None waits for all that are pending.

        Returns:
            With `count`, the first results to finish, in the order in which they finished. Otherwise all results, in
                the order in which their points were put. An objective is None if all replicates of the point failed.

        Raises:
            BudgetSpent: If this needs a point that lay beyond the budget. Do not catch it: it ends the algorithm, and
                the study is finished.
            UserError: If `count` is negative, or more than `pending`.

        Example:
            queues.put({"rate": rate} for rate in (0.1, 0.2, 0.3))
            (first,) = queues.get(1)
            print(first.parameters["rate"], first.objectives["cases"])
        """
        if self._counts["refused"] and (count is None or count > self.pending):
            raise BudgetSpent
        if count is not None and not 0 <= count <= self.pending:
            raise UserError(
                f"The algorithm waits for {count} results, but {self.pending} are pending. Put points first."
            )
        wanted = self.pending if count is None else count
        while len(self._ready) < wanted:
            self._receive_results()
        serials = [heapq.heappop(self._ready)[1] for _ in range(wanted)]
        return [self._known[self._out.pop(serial)] for serial in (sorted(serials) if count is None else serials)]

    def evaluate(self, points: Iterable[Mapping[str, object]], seeds: Iterable[int] | None = None) -> list[Result]:
        """Call `put` with `points` and `seeds`, and then `get`. It raises what they raise.

        Returns:
            All pending results in the order in which they were put, including those of an earlier `put`.

        Example:
            results = queues.evaluate(queues.space.points([[0.25], [0.75]]))
        """
        self.put(points, seeds)
        return self.get()

    def report(self, summary: Mapping[str, Any], detail: Mapping[str, Any] | None = None) -> None:
        """Store what the algorithm has concluded so far. The study shows the latest report.

        NumPy's numbers and arrays are converted to JSON, and a number that is not finite is stored as null.

        Args:
            summary: The values to show to the user, by name.
            detail: Larger data that only the study's figures need.

        Example:
            queues.report({"best": result.parameters, "cases": result.objectives["cases"]})
        """
        self._line.report(self._reports, Report(summary=_plain(summary), detail=_plain(detail or {})))
        self._reports += 1

    def _receive_results(self) -> None:
        for result in self._line.results(self._last_order):
            self._known[result.point], self._last_order = result, result.order
            for serial in self._awaited.pop(result.point, ()):
                heapq.heappush(self._ready, (result.order, serial))


def steer(algorithm: Callable[[Queues], object], study: Definition, line: Line) -> None:
    """Run an algorithm until it returns or its budget is spent, and wait for the points that it leaves pending.

    Args:
        algorithm: A function of the queues. What it returns is ignored, and any other exception is passed on.
        study: The study's definition.
        line: The connection to the study.
    """
    queues = Queues(study, line)
    with suppress(BudgetSpent):
        algorithm(queues)
    queues.get(queues.pending)
