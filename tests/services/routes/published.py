"""Who may call the routes of published pages."""

TABLE = {}


def stage(staged):
    """Add what those routes need to the staged server."""
