"""Who may call the routes of plays."""

from services.accounts.credentials import digest
from services.database import now
from services.tables.plays import Play, PlayState
from tests.services.routes.roles import ANYONE, OWNERS, RUNNERS, sends

TABLE = {
    "POST /projects/{project_id}/plays": sends(RUNNERS, simconfig_id="<simconfigs>"),
    "GET /plays/{id}": OWNERS,  # whose play it is
    "GET /plays/{id}/stage": OWNERS,
    "GET /plays/{id}/frame": OWNERS,
    "GET /plays/{id}/events": OWNERS,
    "POST /plays/{id}/orders": sends(OWNERS, kind="go"),
    "POST /plays/{id}/figures": OWNERS,
    "POST /plays/{id}/wake": OWNERS,
    "POST /plays/{id}/keep": sends(OWNERS, plan_id="<plans>"),
    "DELETE /plays/{id}": OWNERS,
    "POST /published/plays/events": sends(ANYONE, ticket="a visitor's ticket"),
    "POST /published/plays/orders": sends(ANYONE, ticket="a visitor's ticket", order={"kind": "go"}),
    "POST /published/plays/leave": sends(ANYONE, ticket="a visitor's ticket"),
}


def stage(staged):
    """A play of the owner's and one of a visitor's. Both have ended, so that their streams do."""
    shared = {"project_id": staged.ids["projects"], "user_id": staged.people["owner"].id, "resources": {}}
    shared |= {"subject": "staged", "state": PlayState.ENDED, "heartbeat_at": now()}
    with staged.platform.session() as session:
        session.add_all([own := Play(**shared), Play(ticket=digest("a visitor's ticket"), **shared)])
        session.commit()
    staged.ids["plays"] = own.id
