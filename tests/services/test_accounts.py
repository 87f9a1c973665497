"""Invitations, passwords, tokens, members and the audit log, on both databases."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from sqlalchemy import select, update

from services.database import now
from services.tables.accounts import Attempt, Credential, Invitation, User
from tests.accounts import PASSWORD, Person, secret_of


def backdate(site, column, **time):
    with site.platform.session.begin() as session:
        session.execute(update(column.class_).values({column: now() - timedelta(**time)}))


def test_an_invitation_makes_one_account_with_its_roles_and_project(site, admin):
    project = admin("POST /projects", name="Kruger")["id"]
    secret = secret_of(
        admin("POST /invitations", roles=["data_scientist", "modeler"], project_id=project, right="edit")
    )
    roles = ["modeler", "data_scientist"]
    offer = {"invited_by": "admin", "roles": roles, "project_name": "Kruger", "right": "edit"}
    assert site.anonymous("POST /invitations/preview", secret=secret) == offer

    def accept(status, name, password=PASSWORD):
        return site.anonymous("POST /invitations/accept", status, secret=secret, name=name, password=password)

    assert "taken" in accept(409, "\N{FULLWIDTH LATIN CAPITAL LETTER A}DMIN")["message"]
    assert "cannot be seen" in accept(422, "ad\N{ZERO WIDTH SPACE}min")["message"]
    assert "at least 10" in accept(422, "ada", "short")["message"]
    ada = Person(admin.http, accept(200, "Ada"))
    accept(404, "Eve")
    assert ada("GET /me")["roles"] == roles
    assert [(each["name"], each["right"]) for each in ada("GET /projects")["items"]] == [("Kruger", "edit")]
    with site.platform.session() as session:
        assert session.scalar(select(User.password_hash).filter_by(name="Ada")).startswith("$argon2id$")
        assert ada.token not in session.scalars(select(Credential.digest)).all()

    late = secret_of(admin("POST /invitations", note="late"))
    backdate(site, Invitation.expires_at, seconds=1)
    site.anonymous("POST /invitations/preview", 404, secret=late)
    assert admin("GET /invitations")["total"] == 0


def test_an_owner_invites_only_modelers_and_only_while_an_owner(site, admin):
    ada = admin.invite()
    project = ada("POST /projects", name="Mine")["id"]
    ada("POST /invitations", 403, note="to no project")
    ada("POST /invitations", 403, project_id=project, roles=["model_developer"])
    secret = secret_of(ada("POST /invitations", project_id=project, right="own"))
    ada(f"POST /projects/{project}/members", name="ADMIN", right="own")
    site.anonymous("POST /invitations/preview", 200, secret=secret)
    admin(f"DELETE /projects/{project}/members/{ada.id}")
    site.anonymous("POST /invitations/preview", 404, secret=secret)
    ada(f"GET /projects/{project}", 404)


def test_guessing_is_throttled_without_locking_the_owner_out(site, admin):
    admin.invite("ada")
    guesser = site.visitor_from("192.0.2.66")

    def guess(n):
        return guesser.send("POST", "/session", json={"name": "Ada", "password": f"guess {n}"}).status_code

    with ThreadPoolExecutor(8) as pool:
        at_once = list(pool.map(guess, range(8)))
    assert set(at_once) == {401, 429}
    assert (at_once + [guess(n) for n in range(5)]).count(401) == 5
    barred = guesser.send("POST", "/session", json={"name": "ada", "password": PASSWORD})
    assert barred.status_code == 429
    assert 0 < int(barred.headers["Retry-After"]) <= 900
    site.anonymous("POST /session", 200, name="ada", password=PASSWORD)
    refused = admin("GET /admin/audit?action=session.refuse")["items"]
    assert [(each["subject_name"], each["address"]) for each in refused] == [("ada", "192.0.2.66")] * 5
    backdate(site, Attempt.created_at, minutes=16)
    guesser("POST /session", 200, name="ada", password=PASSWORD)


def test_tokens_can_be_limited_expire_and_are_revoked(site, admin):
    made = admin("POST /me/tokens", name="script", days=None)
    script, reader = (admin.with_token(t["secret"]) for t in (made, admin("POST /me/tokens", name="r", read_only=True)))
    script("POST /projects", 201, name="By token")
    script("POST /me/tokens", 403, name="heir")
    script("PUT /me/password", 403, password=PASSWORD)
    assert reader("GET /projects")["total"] == 1
    reader("POST /projects", 403, name="No")
    reader("POST /admin/backup", 403)
    listed = admin("GET /me/tokens")["items"]
    assert [(each["name"], "secret" in each, bool(each["used_at"])) for each in listed] == [
        ("script", False, True),
        ("r", False, True),
    ]
    admin.invite()(f"DELETE /me/tokens/{made['id']}", 404)
    admin(f"DELETE /me/tokens/{made['id']}")
    script("GET /me", 401)
    backdate(site, Credential.expires_at, seconds=1)
    reader("GET /me", 401)


def test_a_new_password_ends_other_sessions_and_a_reset_ends_tokens_too(site, admin):
    ada = admin.invite("ada")
    elsewhere = Person(ada.http, site.anonymous("POST /session", name="ada", password=PASSWORD))
    script = ada.with_token(ada("POST /me/tokens", name="script")["secret"])
    ada("PUT /me/password", 422, password="another long one")
    ada("PUT /me/password", 422, password="another long one", current="not the one")
    ada("PUT /me/password", password="another long one", current=PASSWORD)
    assert [each.send("GET", "/me").status_code for each in (ada, elsewhere, script)] == [200, 401, 200]

    secret = secret_of(admin(f"POST /admin/users/{ada.id}/password-reset"))
    ada.with_token(secret)("GET /me", 401)
    site.anonymous("POST /password-reset", secret=secret, password="Bromvo\xebl flies")
    site.anonymous("POST /password-reset", 401, secret=secret, password="a second time")
    assert [each.send("GET", "/me").status_code for each in (ada, script)] == [401, 401]
    site.anonymous("POST /session", 200, name="ada", password="Bromvoe\N{COMBINING DIAERESIS}l flies")


def test_disabling_shuts_every_way_in_and_the_last_admin_stays(site, admin):
    admin(f"PUT /admin/users/{admin.id}", 409, roles=["modeler"])
    admin(f"PUT /admin/users/{admin.id}", 409, roles=["admin"], disabled=True)
    ada = admin.invite("ada", ["admin"])
    secret = secret_of(ada("POST /invitations", roles=["admin"]))
    admin(f"PUT /admin/users/{ada.id}", roles=["admin"], disabled=True)
    ada("GET /me", 401)
    site.anonymous("POST /session", 401, name="ada", password=PASSWORD)
    site.anonymous("POST /invitations/preview", 404, secret=secret)
    assert [each["name"] for each in admin("GET /users")["items"]] == ["admin"]
    assert admin("GET /admin/users?search=%25")["total"] == 0


def test_a_project_keeps_an_owner_and_an_admin_reads_it_only_on_the_record(admin):
    ada = admin.invite("ada")
    project = ada("POST /projects", name="Confidential")["id"]
    members = f"/projects/{project}/members"
    ada(f"PUT {members}/{ada.id}", 409, right="edit")
    ada(f"DELETE {members}/{ada.id}", 409)
    ada(f"POST {members}", 409, name="ada", right="view")
    ada(f"POST {members}", 422, name="nobody", right="view")
    admin(f"GET /projects/{project}/datasets", 403)
    admin(f"POST {members}", name="admin", right="view")
    admin(f"GET /projects/{project}/datasets", 200)
    assert [(each["name"], each["right"]) for each in ada(f"GET {members}")["items"]] == [
        ("ada", "own"),
        ("admin", "view"),
    ]
    ada(f"DELETE /projects/{project}")
    log = admin(f"GET /admin/audit?project_id={project}")["items"]
    assert [(each["user"], each["action"], each["detail"]) for each in log] == [
        ("ada", "project.delete", ""),
        ("admin", "member.add", "admin: view"),
        ("ada", "project.create", ""),
    ]


def test_pages_cover_a_list_once_and_agree_on_its_length(admin):
    project = admin("POST /projects", name="Many")["id"]
    made = [admin(f"POST /projects/{project}/node-configs", name=str(n))["id"] for n in range(5)]
    pages = [admin(f"GET /projects/{project}/node-configs?limit=2&offset={n}") for n in (0, 2, 4, 6)]
    assert [each["id"] for page in pages for each in page["items"]] == made
    assert [page["total"] for page in pages] == [5] * 4


def test_a_user_who_has_an_account_joins_a_project_by_invitation_and_gains_no_role(site, admin):
    project, ada = admin("POST /projects", name="Kruger")["id"], admin.invite(roles=[])

    def invitation(right, **more):
        return secret_of(admin("POST /invitations", project_id=project, right=right, **more))

    editing = invitation("edit", roles=["admin", "model_developer"])
    assert ada("POST /invitations/join", secret=editing) == {"project_id": project, "right": "edit"}
    assert (ada(f"GET /projects/{project}")["right"], ada("GET /me")["roles"]) == ("edit", [])
    admin.invite()("POST /invitations/join", 404, secret=editing)

    viewing = invitation("view")
    assert ada("POST /invitations/join", secret=viewing)["right"] == "edit"
    assert admin.invite()("POST /invitations/join", secret=viewing)["right"] == "view", "Ada did not use it up."
    assert ada("POST /invitations/join", secret=invitation("own"))["right"] == "own"
    assert ada(f"GET /projects/{project}")["right"] == "own"
    only_an_account = secret_of(admin("POST /invitations", note="For Ada"))
    assert "you have one" in ada("POST /invitations/join", 409, secret=only_an_account)["message"]

    owner = admin.invite(project_id=project, right="own")
    as_modeler = secret_of(owner("POST /invitations", project_id=project))
    site.anonymous("POST /invitations/preview", secret=as_modeler)
    admin(f"PUT /admin/users/{owner.id}", roles=[])
    site.anonymous("POST /invitations/accept", 404, secret=as_modeler, name="Bea", password=PASSWORD)
