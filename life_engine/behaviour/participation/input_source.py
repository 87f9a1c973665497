"""Where a run's inputs come from: first a log that is repeated, then the inbox and the wall clock. For rank 0."""

from __future__ import annotations

import time
from collections import deque
from pathlib import Path

from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.behaviour.run_files import INPUTS, LOG_HEADER, Inbox, Input, LoggedInput, parse_log, read_log

_POLL_SECONDS = 0.004


class InputSource:
    """Gives a run its inputs round by round, and logs each new one so that the run can be repeated."""

    def __init__(self, results: Path, replay: str | None, after: tuple[int, int], *, clock: bool) -> None:
        """Read the log that is to be repeated. Raises UserError if it is invalid.

        Args:
            results: The run's results folder, which holds the inbox and the log.
            replay: The text of a log to repeat, with no other inputs. With None, the run repeats its own log, if it
                has one, and then takes new inputs.
            after: The last tick and round that the checkpoint holds. Only later inputs are repeated.
            clock: Whether the scripts read the wall clock, which then becomes an input once a second.
        """
        self._results, self._live, self._clock = results, replay is None, clock
        self._unwritten = (replay or read_log(results) or LOG_HEADER).rstrip() + "\n"
        logged = [each for each in parse_log(self._unwritten, INPUTS) if not each.is_of_a_play]
        self._due = deque(each for each in logged if (each.tick, each.round) > after)
        self._inbox = Inbox(results, Input.model_validate_json, logged[-1].offset if logged else 0)
        self._begun, self._second, self._poll_at = False, 0, 0.0

    @property
    def repeating(self) -> bool:
        """Whether inputs come from a log, so that the run need not keep its pace."""
        return bool(self._due) or not self._live

    @property
    def exhausted(self) -> bool:
        """Whether a replay has used up its log, so that no more inputs can come."""
        return not self._due and not self._live

    def take(self, tick: int, round: int, now: float, *, held: bool) -> list[Input]:
        """The inputs for one round, or an empty list if there are none. It does not wait.

        Args:
            tick: How many ticks are complete.
            round: The number of the round since that tick.
            now: The value of `time.monotonic()`. It limits how often the inbox is polled.
            held: Whether the clock is stopped until inputs arrive.

        Raises:
            UserError: The log that is being repeated does not fit this run.
        """
        if self._due:
            taken: list[Input] = []
            while self._due and (self._due[0].tick, self._due[0].round) == (tick, round):
                taken.append(self._due.popleft())
            if not taken and round and (self._due[0].tick <= tick or held):
                raise UserError(f"The inputs do not fit this run at tick {tick}. Replay them with their own SimConfig.")
            return taken
        if not self._live or now < self._poll_at:
            return []
        self._poll_at, wall = now + _POLL_SECONDS, time.time()
        taken = [each for _, each in self._inbox.arrived()]
        if self._clock and int(wall) != self._second:
            self._second = int(wall)
            taken.insert(0, Input(kind="clock", value=self._second))
        for each in taken:
            entry = LoggedInput(
                tick=tick, round=round, clock=int(wall * 1000) / 1000, offset=self._inbox.offset, **dict(each)
            )
            self._unwritten += entry.model_dump_json(exclude_defaults=True) + "\n"
        return taken

    def write_log(self) -> None:
        """Append the newly taken inputs to the log. The first call writes the whole file."""
        if self._unwritten and self._begun:
            with (self._results / INPUTS).open("a", encoding="utf-8") as file:
                file.write(self._unwritten)
        elif self._unwritten:
            write_whole(self._results / INPUTS, self._unwritten)
        self._unwritten, self._begun = "", True
