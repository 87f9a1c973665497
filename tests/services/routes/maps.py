"""Who may call the routes of maps' backgrounds."""

from tests.services.routes.roles import MEMBERS, USERS, asks

BOX = [0, 0, 100, 100]

TABLE = {
    "GET /runs/{id}/backgrounds": MEMBERS,
    "GET /runs/{id}/backgrounds/{dataset_id}": asks(MEMBERS, box=BOX, side=16),
    "GET /runs/{id}/georeference": asks(MEMBERS, box=BOX),
    "GET /georeference": asks(USERS, box=BOX, crs="EPSG:32736"),
}
