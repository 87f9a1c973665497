"""The response of a route that sends events."""

from collections.abc import AsyncIterator

from fastapi.responses import StreamingResponse


class Events(StreamingResponse):
    """Server-sent events, which no cache or proxy may hold back."""

    media_type = "text/event-stream"

    def __init__(self, events: AsyncIterator[str]) -> None:
        """Send each text of `events` as it comes."""
        super().__init__(events, headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})
