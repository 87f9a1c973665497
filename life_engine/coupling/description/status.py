"""The graph of a coupled model as plain data, with what its kernels and conduits are doing in a run.

The coordinator keeps it in the results folder, where it also looks for requests to swap a kernel.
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
    kernel: str = Field(description="The one that is waited for")
    port: str = Field(description="The waiter's own")
    to: Literal["send", "receive"]


class KernelSwap(_Part):
    step: int = Field(description="How many were complete")
    to: str


class KernelStatus(_Part):
    name: str
    file: str = Field(description="That runs now")
    language: str
    files: list[str] = Field(description="All that can be swapped in")
    host: str
    step_seconds: Positive | None = Field(description="Null where it is that of a scenario, and none is known")
    cell_size: Positive | None
    steps: int | None
    step: int = Field(0, description="How many are complete")
    state: Literal["starting", "computing", "waiting", "deadlocked", "finished", "failed", "stopped"] = "starting"
    waits: KernelWait | None = None
    computing_seconds: float = 0.0
    waited_seconds: dict[str, float] = Field({}, description="By the kernel that it waited for")
    swaps: list[KernelSwap] = []


class ConduitStatus(_Part):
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
    format: int = FORMAT
    seconds: Positive | None = Field(description="The simulated time")
    extent: Positive | None = Field(description="The longer side of the scenario")
    kernels: list[KernelStatus] = Field(max_length=64)
    conduits: list[ConduitStatus]
    ended: bool = False

    def end(self) -> None:
        self.ended = True
        for kernel in self.kernels:
            if kernel.state in ("starting", "computing", "waiting"):
                kernel.state = "stopped"


def read_status(results: Path) -> Coupling | None:
    """None unless a coupled run has begun there. Its kernels could write this file, so it is not trusted."""
    if (text := read_record(results, STATUS)) is None:
        return None
    try:
        if (version := json.loads(text)["format"]) > FORMAT:
            raise UserError(f"{STATUS} has format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")
        return Coupling.model_validate_json(text)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UserError(f"{STATUS} is damaged, so the coupling cannot be shown.") from None


def request_swap(results: Path, kernel: str, to: str) -> None:
    """The kernel is swapped at its next step boundary."""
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
    """The kernel and file of each, the oldest first."""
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
