"""Who may call the routes of published pages. A visitor is `anonymous`, and has the page's key."""

from tests.services.routes.roles import ADMINS, ANYONE, MANAGERS, MEMBERS, OWNERS, asks, sends

PLAY = {"parameters": {"pace": {"low": 0, "high": 2}}, "minutes": 5}
TABLE = {
    "POST /published/preview": sends(OWNERS, kind="run", id="<runs>"),
    "POST /published": sends(OWNERS, kind="run", id="<runs>", title="New"),
    "GET /published": asks(MEMBERS, project_id="<projects>"),
    "DELETE /published/pages/{id}": MANAGERS,
    "POST /published/pages/{id}/play/preview": sends(OWNERS, **PLAY),
    "GET /published/pages/{id}/play": OWNERS,
    "PUT /published/pages/{id}/play": sends(OWNERS, **PLAY),
    "DELETE /published/pages/{id}/play": OWNERS,
    "GET /admin/published": ADMINS,
    "GET /admin/publishing": ADMINS,
    "PUT /admin/publishing": sends(ADMINS, allowed=False),
    "GET /published/{key}": ANYONE,
    "GET /published/{key}/panels/{number}": asks(ANYONE, tick=3),
    "GET /published/{key}/downloads/{name}": ANYONE,
    "POST /published/{key}/plays": ANYONE,
    "GET /published/{key}/scenery": ANYONE,
    "GET /published/{key}/raster": asks(ANYONE, name="hills"),
    "GET /published/{key}/backgrounds": ANYONE,
    "GET /published/{key}/backgrounds/{alias}": asks(ANYONE, box=[0, 0, 100, 100]),
    "GET /published/{key}/georeference": asks(ANYONE, box=[0, 0, 100, 100]),
    "GET /published/{key}/grid": asks(ANYONE, name="crowding"),
    "GET /published/{key}/layers/{layer}/frame": ANYONE,
    "GET /published/{key}/layers/{layer}/polygons": ANYONE,
    "GET /published/{key}/layers/{layer}/agents/{agent_id}": ANYONE,
    "GET /published/{key}/links/{links}/frame": ANYONE,
    "GET /published/{key}/links/{links}/network": asks(ANYONE, colour="sex"),
}


def stage(staged):
    """A page of the run, without the parts that name the private dataset."""
    ids, dashboard = staged.ids, f"/plans/{staged.ids['plans']}/dashboard"
    hills = staged.first(f"GET /simconfigs/{ids['simconfigs']}")["datasets"]["hills"]
    usual = staged.first(f"GET /runs/{ids['runs']}/dashboard")["panels"]
    staged.first(f"PUT {dashboard}", panels=[{"kind": "map", "backgrounds": [hills]}, *usual[1:]])
    page = staged.first(
        "POST /published", kind="run", id=staged.ids["runs"], title="Walk", report=False, downloads=True, play=PLAY
    )
    staged.first(f"DELETE {dashboard}")
    key = page["link"].rpartition("/")[2]
    staged.ids |= {
        "pages": page["id"],
        "published": key,
        "panels": 2,
        "{alias}": "0" * 16,
        "downloads": "indicators.csv",
    }
