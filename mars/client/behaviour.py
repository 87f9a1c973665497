"""Follows and steers a run that has scripts."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from mars.client.connection import Connection, Ref, Resource, id_of

if TYPE_CHECKING:
    import pandas as pd


class Steering(Connection):
    def behaviour(self, run: Ref) -> Resource:
        """Its scenarios, and under `status` the agents in each state and how its meta-scenarios stand."""
        return cast(Resource, self.get(f"/runs/{id_of(run)}/behaviour"))

    def timeline(self, run: Ref) -> pd.DataFrame:
        """What its meta-scenarios did, the newest first."""
        return self.frame(f"/runs/{id_of(run)}/timeline")

    def send_value(self, run: Ref, name: str, value: bool | float | str) -> None:
        """For `?observeMetaEnvironment` and `!getMetaEnvironment`."""
        self.post(f"/runs/{id_of(run)}/values", name=name, value=value)

    def set_speed(self, run: Ref, speed: float | str) -> None:
        """A multiple of real time, or the name of one."""
        self.put(f"/runs/{id_of(run)}/speed", speed=speed)

    def share(self, run: Ref) -> str:
        """A link by which anyone can play one of its avatars."""
        return str(self.http.base_url.join(self.post(f"/runs/{id_of(run)}/link")["link"]))
