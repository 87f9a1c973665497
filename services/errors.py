"""The refusals that are not about the content of a request. A plain UserError is."""

from life_engine.base.errors import UserError


class NotSignedIn(UserError):
    pass


class Forbidden(UserError):
    pass


class NotFound(UserError):
    """Also what a caller may not know of."""


class Conflict(UserError):
    """The request is sound, but not in the present state of things."""


class TooLarge(UserError):
    pass


class Throttled(UserError):
    def __init__(self, message: str, seconds: int) -> None:
        super().__init__(message)
        self.seconds = seconds
