"""Says which stored results a run would discard if it were resumed, without loading its model."""

from __future__ import annotations

import json
from pathlib import Path

from pydantic import BaseModel, Field

from life_engine.results.manifest import CHECKPOINT, CHECKPOINTS, UNSAVED_STATE
from life_engine.results.records import checkpoint_ticks, read_manifest, read_record


class ResumeLoss(BaseModel):
    """The results that a resumed run discards, and then computes again."""

    after_tick: int = Field(description="The run goes on from here")
    last_tick: int = Field(description="The last tick that is stored now")
    message: str = Field(description="What would be lost, and why")


def _lacks_state(folder: Path, tick: int) -> bool:
    try:
        return bool(
            json.loads(read_record(folder, f"{CHECKPOINTS}/{tick}/{CHECKPOINT}") or "")["extras"][UNSAVED_STATE]
        )
    except (ValueError, KeyError, TypeError):  # the engine refuses a damaged checkpoint, and then discards nothing
        return False


def resume_loss(folder: Path) -> ResumeLoss | None:
    """What resuming would discard from the results `folder`. None if it goes on from the last tick that is stored."""
    manifest, ticks = read_manifest(folder), checkpoint_ticks(folder)
    if manifest is None or manifest.summary:
        return None
    if not ticks:
        start, cause = manifest.first_tick, "The run has no checkpoint, so it would begin again"
    elif _lacks_state(folder, ticks[-1]):
        start, cause = manifest.first_tick, "The model keeps state outside its fields, so the run would begin again"
    else:
        start, cause = ticks[-1], "The run would go back to its newest checkpoint"
    if start >= manifest.tick:
        return None
    lost = f"ticks {start + 1:,} to {manifest.tick:,}" if manifest.tick > start + 1 else f"tick {manifest.tick:,}"
    message = f"{cause}, at tick {start:,}. Its results for {lost} would be discarded, and computed anew."
    return ResumeLoss(after_tick=start, last_tick=manifest.tick, message=message)
