"""The text of a server-sent event."""


def event_text(name: str, data: str) -> str:
    """The event `name` with its `data`, which must be one line."""
    return f"event: {name}\ndata: {data}\n\n"
