"""The `[behaviour]` table of a SimConfig."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from life_engine.base.errors import UserError, did_you_mean
from life_engine.behaviour.language.vocabulary import find_spelling

MAX_SCRIPTS = 32
_SPEEDS = {"fast": math.inf, "slow": 1.0, "real-time": 1.0}

Multiple = Annotated[float, Field(gt=0)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Script(_Strict):
    """A file of scenarios and meta-scenarios, written in Q."""

    name: str = Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")
    text: str | None = Field(None, description="Left out in a SimConfig's file: that of the file with this name")


def _as_script(given: object) -> object:
    return {"name": given} if isinstance(given, str) else given


class BehaviourConfig(_Strict):
    """The scripts of a SimConfig, which of them run, and the speed at which a run starts."""

    scripts: list[Annotated[Script, BeforeValidator(_as_script)]] = Field([], max_length=MAX_SCRIPTS)
    assign: dict[str, str] = Field({}, description="By layer, the scenario that its agents start in")
    meta: list[str] | None = Field(None, description="The meta-scenarios that run, in order. Left out: all, as written")
    speed: Multiple | str = Field("fast", description="A multiple of real time, or the name of one")
    speeds: dict[str, Multiple] = Field({}, description="Names for multiples. Unless given here, fast has no limit")

    @property
    def used(self) -> bool:
        """Whether any setting differs from its default."""
        return self != BehaviourConfig()

    @property
    def named_speeds(self) -> dict[str, float]:
        """The multiple of real time for each name: "fast", "slow", "real-time" and those in `speeds`."""
        return {name: each for name, each in _SPEEDS.items() if not find_spelling(name, self.speeds)} | self.speeds

    def multiple(self, speed: float | str) -> float:
        """The multiple of real time that `speed`, a number or a name, stands for. Infinity is as fast as possible.

        Raises UserError for an unknown name, or a number that is not above 0.
        """
        if not isinstance(speed, str):
            if not speed > 0:
                raise UserError(f"A speed is a multiple of real time above 0, not {speed:g}.")
            return float(speed)
        if (name := find_spelling(speed, known := self.named_speeds)) is None:
            raise UserError(f'There is no speed "{speed}".{did_you_mean(speed, known)}')
        return known[name]
