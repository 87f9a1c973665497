"""Who may call the routes of maps' backgrounds."""

TABLE = {}
