"""A play on a server, as its user steers it."""

import json


class Play:
    def __init__(self, host, **form):
        """`host` has a `client`, a `project`, and the `simconfig` to play if the form names nothing."""
        self.client = host.client
        self.view = self.client.post(
            f"/projects/{host.project}/plays", **form or {"simconfig_id": host.simconfig["id"]}
        )
        self.path = f"/plays/{self.view['id']}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.delete(self.path)

    def becomes(self, state):
        """It follows the stream, and so counts as watching."""
        with self.client.stream("GET", f"{self.path}/events") as response:
            for line in response.iter_lines():
                if line.startswith('data: {"state"') and (status := json.loads(line[6:]))["state"] in (state, "failed"):
                    assert status["state"] == state, status
                    return status
        raise AssertionError("The stream has ended.")

    def tell(self, kind, times=1, **more):
        for _ in range(times):
            number = self.client.post(f"{self.path}/orders", kind=kind, **more)["number"]
        return self.client.get(f"{self.path}/frame", taken=number)
