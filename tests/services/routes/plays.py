"""Who may call the routes of plays."""

TABLE = {}


def stage(staged):
    """Add what those routes need to the staged server."""
