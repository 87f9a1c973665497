"""The graph of a coupled model as plain data, with what its kernels and conduits are doing in a run.

The coordinator keeps it in the run's folder, `results`, where it also looks for requests to swap a kernel.
"""

from __future__ import annotations

import json
import os
import tempfile
import time
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.records import read_record

FORMAT = 1
STATUS = "coupling.json"
_REQUEST = "swap-request-"

Positive = Annotated[float, Field(gt=0)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, json_schema_serialization_defaults_required=True)


class KernelWait(_Part):
    """The send or receive in which a kernel is blocked."""

    kernel: str = Field(description="The kernel that is waited for")
    port: str = Field(description="The port of the kernel that waits")
    to: Literal["send", "receive"]


class KernelSwap(_Part):
    """A swap that has taken place: when, and to which file."""

    step: int = Field(description="How many steps were complete at the swap")
    to: str


class KernelStatus(_Part):
    """A kernel's program, scale and progress. Its times are sampled."""

    name: str
    file: str = Field(description="The file that runs now")
    language: str
    files: list[str] = Field(description="All files that can be swapped in")
    host: str
    step_seconds: Positive | None = Field(description="Null if it is the scenario's, and no scenario is known")
    cell_size: Positive | None
    steps: int | None
    step: int = Field(0, description="How many steps are complete")
    state: Literal["starting", "computing", "waiting", "deadlocked", "finished", "failed", "stopped"] = "starting"
    waits: KernelWait | None = None
    computing_seconds: float = 0.0
    waited_seconds: dict[str, float] = Field({}, description="How long it has waited for each other kernel")
    swaps: list[KernelSwap] = []


class ConduitStatus(_Part):
    """A conduit's ends and filters, and how many messages have entered and left it."""

    sender: str
    outlet: str
    receiver: str
    inlet: str
    filters: list[str]
    buffer: int
    message_bytes: int
    sent: int = 0
    received: int = 0

    def __str__(self) -> str:
        filters = f" ({'; '.join(self.filters)})" if self.filters else ""
        return f"{self.sender}.{self.outlet} -> {self.receiver}.{self.inlet}{filters}"


class Coupling(_Part):
    """The kernels and conduits of a coupled model, and what they are doing in a run."""

    format: int = FORMAT
    seconds: Positive | None = Field(description="The simulated time")
    extent: Positive | None = Field(description="The longer side of the scenario")
    kernels: list[KernelStatus] = Field(max_length=64)
    conduits: list[ConduitStatus]
    ended: bool = False

    def end(self) -> None:
        """Mark the run as ended, and each kernel that was still going as stopped."""
        self.ended = True
        for kernel in self.kernels:
            if kernel.state in ("starting", "computing", "waiting"):
                kernel.state = "stopped"


def read_status(results: Path) -> Coupling | None:
    """Read the status, or return None if no coupled run has begun in the folder.

    Kernels could write this file, so it is not trusted. Raises UserError if it is damaged or its format is too new.
    """
    if (text := read_record(results, STATUS)) is None:
        return None
    try:
        if (version := json.loads(text)["format"]) > FORMAT:
            raise UserError(f"{STATUS} has format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")
        return Coupling.model_validate_json(text)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UserError(f"{STATUS} is damaged, so the coupling cannot be shown.") from None


def request_swap(results: Path, kernel: str, to: str) -> None:
    """Ask the coordinator to swap `kernel` for the file `to` at its next step boundary. It does not wait.

    Raises UserError if the run or the kernel has ended, or if the kernel or that alternative does not exist.
    """
    if (status := read_status(results)) is None or status.ended:
        raise UserError("No coupled run is going on there, so there is nothing to swap.")
    kernels = {each.name: each for each in status.kernels}
    if kernel not in kernels:
        raise UserError(f'There is no kernel "{kernel}".{did_you_mean(kernel, kernels)}')
    if to not in (files := kernels[kernel].files):
        raise UserError(f'"{to}" is not among the alternatives of the kernel "{kernel}".{did_you_mean(to, files)}')
    if kernels[kernel].state == "finished":
        raise UserError(f'The kernel "{kernel}" has finished.')
    with tempfile.NamedTemporaryFile("w", dir=results, prefix=".", delete=False) as file:
        json.dump([kernel, to], file)
        os.fchmod(file.fileno(), 0o644)  # an engine may be another user
    Path(file.name).replace(results / f"{_REQUEST}{time.time_ns():020}.json")


def take_requests(results: Path) -> list[tuple[str, str]]:
    """Remove the waiting swap requests, and return each as (kernel, file), oldest first. Skips damaged ones."""
    found = []
    for path in sorted(results.glob(f"{_REQUEST}*.json")):
        try:
            kernel, to = json.loads(path.read_bytes())
            found.append((str(kernel), str(to)))
        except (ValueError, TypeError):
            continue
        finally:
            path.unlink()
    return found
