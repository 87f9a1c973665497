"""Who may call the routes of experiments."""

TABLE = {}


def stage(staged):
    """Add what those routes need to the staged server."""
