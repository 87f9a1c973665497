"""Who may call the routes of reports."""

TABLE = {}
