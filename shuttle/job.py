"""What an engine is asked to do, and what it leaves in its folder besides results."""

from __future__ import annotations

from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from life_engine.base.cores import MAX_THREADS
from life_engine.base.errors import UserError
from life_engine.results.records import read_record
from shuttle.interface import ModelInterface
from shuttle.simconfig import Mapping

FAILURE = "failure.json"
INTERFACE = "interface.json"


class Job(BaseModel):
    """What an engine is asked to do. Without a compilation, it only checks the model and writes its interface."""

    model: Path
    out: Path
    compilation: Path | None = None
    begun_with: str | None = None  # the hash of the compilation that a resumed run began with, if that is gone
    mapping: Mapping = Mapping()
    ranks: int = 1
    threads: int = Field(default=1, ge=1, le=MAX_THREADS)  # of each rank
    interpret: bool = False
    checkpoint_every: int | None = None  # ticks
    checkpoint_seconds: float | None = None
    resume: bool = False  # from the newest checkpoint in `out`, or from the start if there is none
    fork: Path | None = None  # another run's results, from whose newest checkpoint this one starts
    fork_tick: int | None = None  # of another of its checkpoints, to start from that one
    stop_at: int | None = None  # the tick at which to write a checkpoint, and pause unless the run ends there
    replay: str | None = None  # the log of another run's inputs, which this one repeats
    entry: str = "shuttle.rank"  # the module that each rank runs


class Failure(BaseModel):
    """Why something failed: a message for the user, and a traceback if there is one."""

    message: str
    trace: str = ""


def read_failure(out: Path, exit_code: int) -> Failure:
    """Read from `out` why an engine failed. If it left no record, describe its `exit_code`."""
    try:
        return Failure.model_validate_json(read_record(out, FAILURE) or "")
    except ValidationError:
        signal = -exit_code if exit_code < 0 else exit_code
        cause = "was killed, perhaps for lack of memory" if signal in (9, 137) else f"ended with code {exit_code}"
        return Failure(message=f"The engine {cause}. Its log may say more.")


def read_interface(out: Path) -> ModelInterface:
    """Read the interface that a check wrote into `out`. Raise `UserError` if there is no valid one."""
    try:
        return ModelInterface.model_validate_json(read_record(out, INTERFACE) or "")
    except ValidationError:
        raise UserError("The model ended its own check early. Remove what it runs when it is imported.") from None
