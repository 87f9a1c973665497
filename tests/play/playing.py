"""A play on a server, as its user steers it."""

import threading

from tests.harness import eventually


class Play:
    """It watches the play's stream, as a browser does, until it looks away."""

    def __init__(self, host, **form):
        """`host` has a `client`, a `project`, and the `simconfig` to play if the form names nothing."""
        self.client, form = host.client, form or {"simconfig_id": host.simconfig["id"]}
        self.path = f"/plays/{self.client.post(f'/projects/{host.project}/plays', **form)['id']}"
        self._is_watching, self._watcher = True, threading.Thread(target=self._watch, daemon=True)

    def __enter__(self):
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self.client.delete(self.path)
        self.look_away()

    def _watch(self):
        with self.client.stream("GET", f"{self.path}/events") as response:
            any(not self._is_watching for _ in response.iter_lines())

    def look_away(self):
        self._is_watching = False
        self._watcher.join()

    def becomes(self, state):
        found = eventually(lambda: (now := self.client.get(self.path))["state"] in (state, "failed") and now)
        assert found["state"] == state, found
        return found

    def tell(self, kind, times=1, **more):
        for _ in range(times):
            number = self.client.post(f"{self.path}/orders", kind=kind, **more)["number"]
        return self.client.get(f"{self.path}/frame", taken=number)
