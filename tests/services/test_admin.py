"""Backups, clean-up, and the commands on the server's own console."""

import json
import os
import sys
import time
from pathlib import Path

import pytest
from sqlalchemy import select
from typer.testing import CliRunner

from life_engine.base.errors import UserError
from life_engine.results.records import checkpoint_ticks
from mars.commands.admin import admin as console
from mars.commands.admin import backup, restore
from services.admin import backups
from services.platform import Platform
from services.settings import Settings
from services.tables import Base
from tests.accounts import PASSWORD, Person, Site
from tests.harness import Served, eventually, mars
from tests.services.herds import write_herds


def files_in(root):
    kept = (path for part in ("uploads", "compilations", "runs") for path in (root / part).rglob("*"))
    return {path.relative_to(root): path.is_file() and path.read_bytes() for path in kept}


def rows_in(platform):
    """But for the entries that making and restoring a backup add to the audit log."""
    with platform.database.connect() as connection:
        found = {t.name: connection.execute(select(t)).mappings().all() for t in Base.metadata.sorted_tables}
    found["audit_entries"] = [row for row in found["audit_entries"] if not row["action"].startswith("backup.")]
    return {name: sorted(map(repr, rows)) for name, rows in found.items()}


def restored(archive, folder, database_url=""):
    backups.restore(platform := Platform(Settings(data_dir=folder, database_url=database_url)), archive)
    platform.database.dispose()
    return Site(folder, database_url)


def test_a_backup_restores_whole_from_sqlite_to_postgresql_and_back(herds, postgres, tmp_path):
    run, export = herds.run["id"], f"/runs/{herds.run['id']}/export?layer=walkers&first_tick=0"
    with restored(herds.backup, tmp_path / "a", postgres.new_database()) as first:
        admin = first.anonymous.with_token(herds.client.token)
        assert admin(f"GET /runs/{run}") == herds.run
        assert admin(f"GET {export}") == herds.client.request("GET", export).content
        assert files_in(tmp_path / "a").items() <= files_in(herds.data_dir).items()
        assert {path.parts[0] for path in files_in(tmp_path / "a")} == {"uploads", "compilations", "runs"}
        admin.invite("Zoë", project_id=herds.run["project_id"])
        (tmp_path / "secret").write_text("not for the backup")
        (link := tmp_path / "a" / "runs" / run / "results" / "link").symlink_to(tmp_path / "secret")
        (tmp_path / "second.tar").write_bytes(archive := admin("POST /admin/backup"))
        assert b"not for the backup" not in archive
        link.unlink()
        with restored(tmp_path / "second.tar", tmp_path / "b") as second:
            assert rows_in(second.platform) == rows_in(first.platform)
            assert files_in(tmp_path / "b") == files_in(tmp_path / "a")
            zoe = Person(second.anonymous.http, second.anonymous("POST /session", name="zoë", password=PASSWORD))
            assert zoe(f"GET {export}") == admin(f"GET {export}")


def test_a_run_that_goes_during_a_slow_backup_goes_on_after_the_restore_with_no_row_lost(herds, tmp_path):
    client, live = herds.client, Platform(Settings(data_dir=herds.data_dir))
    case = write_herds(tmp_path, end="9000-01-01")
    simconfig = client.upload_simconfig(herds.run["project_id"], case, model_id=herds.run["model_id"])
    path = f"/runs/{(run := client.start(client.create_plan(simconfig, checkpoint_seconds=1))['id'])}"
    first = eventually(lambda: client.get(path)["checkpoint_tick"])
    with live.session() as session, (tmp_path / "going.tar").open("wb") as file:
        for block in backups.backup(live, session, None).blocks:
            file.write(block)
            if block.startswith(f"files/runs/{run}/results/results.json".encode()):
                seen = client.get(path)["checkpoint_tick"]
                eventually(lambda seen=seen: client.get(path)["checkpoint_tick"] > seen)
    reached = client.cancel(run)["tick"]
    backups.restore(Platform(Settings(data_dir=tmp_path / "data")), tmp_path / "going.tar")
    assert first <= checkpoint_ticks(tmp_path / "data" / "runs" / run / "results")[-1] <= seen
    with Served("serve", tmp_path / "data") as served:
        eventually(lambda: (found := served.client.get(path))["tick"] > reached or found["ended_at"])
        assert served.client.cancel(run)["state"] == "cancelled"
        distances = served.client.indicators(run, ["distance"])["distance"]
    assert len(distances) > reached
    assert list(distances) == [3.75 * tick for tick in range(len(distances))]


def test_a_damaged_backup_or_a_used_folder_is_refused_and_nothing_changes(herds, tmp_path):
    whole, platform = herds.backup.read_bytes(), Platform(Settings(data_dir=tmp_path / "data"))
    damaged = {
        "cut short": whole[: len(whole) // 2],
        "is damaged": whole.replace(b"5.0,95.0", b"6.0,95.0"),
        "not a backup": b"?",
    }
    for message, content in damaged.items():
        (tmp_path / "bad.tar").write_bytes(content)
        with pytest.raises(UserError, match=message):
            backups.restore(platform, tmp_path / "bad.tar")
    backups.restore(platform, herds.backup)
    with pytest.raises(UserError, match="in use"):
        backups.restore(platform, herds.backup)


def test_clean_up_removes_only_what_is_old_and_unused_and_deleting_a_project_leaves_nothing(herds, tmp_path):
    with restored(herds.backup, tmp_path) as site:
        admin, used, plan = site.first_admin(), files_in(tmp_path), herds.run["plan_id"]
        for name in (f"uploads/{'a' * 64}", f"runs/{'b' * 16}", "scratch/left", "scratch/busy"):
            (tmp_path / name).mkdir(parents=True)
            (tmp_path / name / "file").write_bytes(bytes(100))
        for path in set(tmp_path.rglob("*")) - {tmp_path / "scratch/busy/file"}:
            os.utime(path, (time.time() - 2 * 86400,) * 2)
        expected = {"folders": {"uploads": 1, "runs": 1, "scratch": 1}, "bytes": 300, "expired_rows": 0}
        assert admin("POST /admin/clean-up", dry_run=True) == expected | {"dry_run": True}
        assert admin("POST /admin/clean-up", dry_run=False) == expected | {"dry_run": False}
        assert (files_in(tmp_path), [path.name for path in tmp_path.glob("scratch/*")]) == (used, ["busy"])

        (project,) = admin("GET /admin/projects")["items"]
        sizes = {
            part: sum(len(c or b"") for p, c in used.items() if p.parts[0] == part) for part in ("uploads", "runs")
        }
        assert (project["upload_bytes"], project["result_bytes"]) == (sizes["uploads"], sizes["runs"])
        assert admin("GET /admin/storage")["used_bytes"].items() >= sizes.items()
        scenario = admin(f"GET /projects/{project['id']}/scenarios")["items"][0]
        admin(f"PUT /scenarios/{scenario['id']}", name="Finer", definition=scenario["definition"] | {"cell_size": 5})
        simconfig = admin(f"GET /plans/{plan}")["simconfig_id"]
        admin(f"GET /simconfigs/{simconfig}/validation")  # compiles what no run names
        admin(f"DELETE /projects/{project['id']}")
        assert files_in(tmp_path) == {}


def test_a_project_is_deleted_with_all_its_rows(herds, tmp_path, database_url):
    with restored(herds.backup, tmp_path, database_url) as site:
        site.first_admin()(f"DELETE /projects/{herds.run['project_id']}")
        left = {name for name, rows in rows_in(site.platform).items() if rows}
        assert left <= {"users", "credentials", "audit_entries", "workers"}


def test_a_new_server_has_nobody_until_its_console_invites_an_admin(tmp_path):
    assert "has never run" in mars("admin", "users", "--data-dir", tmp_path / "typo", code=2).stderr
    with Site(tmp_path / "data") as site:
        where = "--data-dir", tmp_path / "data"
        link = mars("admin", "invite", "--role", "admin", "--url", "https://mars.example/", *where).stdout.strip()
        address, secret = link.split("=")
        assert address == "https://mars.example/join#invitation"
        site.anonymous("POST /invitations/accept", secret=secret, name="Ada", password=PASSWORD)
        mars("admin", "backup", tmp_path / "backup.tar", *where)
        piped = CliRunner().invoke(console, ["backup", "-", *map(str, where)]).stdout_bytes
    assert (tmp_path / "backup.tar").stat().st_mode & 0o777 == 0o600
    mars("admin", "restore", tmp_path / "backup.tar", "--data-dir", tmp_path / "new")
    users = json.loads(mars("admin", "users", "--json", "--data-dir", tmp_path / "new").stdout)["items"]
    assert [(user["name"], user["roles"]) for user in users] == [("Ada", ["admin"])]

    from_input = ["restore", "-", "--data-dir", str(tmp_path / "piped")]
    assert "is cut short" in str(CliRunner().invoke(console, from_input, input=piped[:700]).exception)
    assert CliRunner().invoke(console, from_input, input=piped).exit_code == 0
    with Site(tmp_path / "piped") as site:
        assert site.anonymous("POST /session", name="Ada", password=PASSWORD)["user"]["roles"] == ["admin"]


def test_a_backup_is_not_sent_through_a_terminal(tmp_path, monkeypatch):
    controller, terminal = os.openpty()
    with os.fdopen(controller), os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        for command, name in ((backup, "stdout"), (restore, "stdin")):
            patch.setattr(sys, name, stream)
            with pytest.raises(UserError, match="cannot pass through a terminal"):
                command(Path("-"), tmp_path)


def test_engines_use_the_stacks_image_unless_another_is_named(monkeypatch):
    monkeypatch.delenv("MARS_ENGINE_IMAGE", raising=False)
    monkeypatch.setenv("MARS_IMAGE", "ours")
    assert Settings().engine_image == "ours"
    monkeypatch.setenv("MARS_ENGINE_IMAGE", "with-r")
    assert Settings().engine_image == "with-r"
