"""Who may call the routes of reports."""

from tests.services.routes.roles import MEMBERS

TABLE = {"GET /runs/{id}/documentation": MEMBERS, "GET /runs/{id}/odd.md": MEMBERS}
