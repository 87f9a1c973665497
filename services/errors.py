"""The errors that refuse a request for a reason other than its content. Wrong content is a plain `UserError`."""

from life_engine.base.errors import UserError


class NotSignedIn(UserError):
    """The request has no valid session, token, link or password."""


class Forbidden(UserError):
    """The caller lacks the role or the right that the request needs."""


class AdminNeedsRight(Forbidden):
    """An admin lacks a right on the project `project_id`, which they can give themselves. `message` says so."""

    def __init__(self, message: str, project_id: str) -> None:
        super().__init__(message)
        self.project_id = project_id


class NotFound(UserError):
    """The resource does not exist, or the caller may not know that it does."""


class Conflict(UserError):
    """The request is valid, but the current state of the resource does not allow it."""


class Stale(UserError):
    """The resource was changed since the caller read it."""


class TooLarge(UserError):
    """The request exceeds a size limit."""


class Throttled(UserError):
    """The caller has tried too often. `message` says so, and `seconds` is how long to wait before the next try."""

    def __init__(self, message: str, seconds: int) -> None:
        super().__init__(message)
        self.seconds = seconds
