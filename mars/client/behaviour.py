"""Follows and steers a run that has behaviour scripts. `run` is a run's dictionary, or its id."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from mars.client.connection import Connection, Ref, Resource, id_of

if TYPE_CHECKING:
    import pandas as pd


class Steering(Connection):
    """The methods of `Client` for a run that has behaviour scripts."""

    def behaviour(self, run: Ref) -> Resource:
        """Return the run's scenarios and their progress.

        Returns:
            A dictionary. `charts` has the scenarios, `expects` the values that can be sent, and `speeds` the named
                speeds. `status` has the agents in each state and the state of the meta-scenarios; it is None until the
                engine has begun.
        """
        return cast(Resource, self.get(f"/runs/{id_of(run)}/behaviour"))

    def timeline(self, run: Ref) -> pd.DataFrame:
        """Return a row for each thing that the run's meta-scenarios did, the newest first."""
        return self.frame(f"/runs/{id_of(run)}/timeline")

    def send_value(self, run: Ref, name: str, value: bool | float | str) -> None:
        """Send a value that scripts read with `?observeMetaEnvironment` and `!getMetaEnvironment`.

        The run takes it between two ticks. `name` is one of those under `expects` in `behaviour(run)`, and `value` has
        the type that is given there.

        Example:
            client.send_value(run, "alarm", True)
        """
        self.post(f"/runs/{id_of(run)}/values", name=name, value=value)

    def set_speed(self, run: Ref, speed: float | str) -> None:
        """Set the run's `speed`: a multiple of real time, or a name such as "real-time" or "fast"."""
        self.put(f"/runs/{id_of(run)}/speed", speed=speed)

    def end(self, run: Ref) -> None:
        """Have the run finish at the tick that it has reached, with a state hash that `repeat` gives again.

        It does not wait: `finished(run)` does.
        """
        self.post(f"/runs/{id_of(run)}/end")

    def share(self, run: Ref) -> str:
        """Return a link by which anyone can play one of the run's avatars. It replaces the run's last link."""
        return str(self.http.base_url.join(self.post(f"/runs/{id_of(run)}/link")["link"]))
