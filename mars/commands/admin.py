"""`mars admin`: run on the server itself. It uses the database and the data folder, so it needs no account."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from life_engine.base.errors import UserError, did_you_mean
from mars.commands.platform import DataDir, settings_for
from mars.listing import AsJson, print_rows

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

    from services.platform import Platform
    from services.tables.accounts import Role, User

Url = Annotated[str, typer.Option(envvar="MARS_URL", help="The address at which users reach the server.")]
Roles = Annotated[
    list[str] | None,
    typer.Option("--role", help="modeler, model_developer, data_scientist or admin. Give it once for each."),
]
_LOCAL = "http://127.0.0.1:8000"
_STREAM = Path("-")

admin = typer.Typer(name="admin", help="Users, storage and backups, on the server itself.", no_args_is_help=True)


@contextlib.contextmanager
def _opened(data_dir: Path | None, *, may_be_new: bool = False) -> Iterator[tuple[Platform, Session]]:
    from sqlalchemy import inspect
    from sqlalchemy.exc import OperationalError

    from services.platform import Platform

    settings = settings_for(data_dir)
    absent = UserError(f"MARS has never run on {settings.data_dir}. Give its --data-dir and MARS_DATABASE_URL.")
    if not (may_be_new or settings.database_url or (settings.data_dir / "mars.sqlite").exists()):
        raise absent
    platform = Platform(settings)
    try:
        if not (may_be_new or inspect(platform.database).has_table("users")):
            raise absent
        with platform.session() as session:
            yield platform, session
    except OperationalError as error:
        raise UserError(f"The database cannot be used: {error.orig}") from None


def _roles(names: list[str]) -> list[Role]:
    from services.tables.accounts import Role

    if unknown := set(names) - set(Role):
        name = next(iter(unknown))
        raise UserError(f'There is no role "{name}".{did_you_mean(name, Role)}')
    return list(map(Role, names))


def _user(session: Session, name: str) -> User:
    from services.accounts.service import named

    if (user := named(session, name)) is None:
        raise UserError(f'There is no user "{name}". `mars admin users` lists them.')
    return user


@admin.command()
def invite(role: Roles = None, url: Url = _LOCAL, data_dir: DataDir = None) -> None:
    """Print a link that makes one account. With --role admin, this is how a server gets its first admin."""
    from services.invitations import service as invitations

    form = invitations.InvitationForm(roles=_roles(role or ["modeler"]))
    with _opened(data_dir) as (_, session):
        print(url.rstrip("/") + invitations.issue(session, None, form).link)


@admin.command()
def users(as_json: AsJson = False, data_dir: DataDir = None) -> None:
    """List the accounts."""
    from sqlalchemy import select

    from services.accounts.service import UserView
    from services.tables.accounts import User

    with _opened(data_dir) as (_, session):
        found = map(UserView.model_validate, session.scalars(select(User).order_by(User.key)))
        print_rows([each.model_dump(mode="json") for each in found], "name roles disabled created_at", as_json)


@admin.command()
def set_user(
    name: str,
    role: Roles = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable")] = None,
    data_dir: DataDir = None,
) -> None:
    """Replace a user's roles, or disable or enable the account."""
    from services.accounts.service import UserForm, change

    with _opened(data_dir) as (_, session):
        user = _user(session, name)
        form = UserForm(roles=_roles(role or user.roles), disabled=user.disabled if disabled is None else disabled)
        print_rows([change(session, None, user, form).model_dump(mode="json")], "name roles disabled", as_json=False)


@admin.command()
def reset_password(name: str, url: Url = _LOCAL, data_dir: DataDir = None) -> None:
    """Print a link with which a user sets a new password."""
    from services.accounts.service import reset_link

    with _opened(data_dir) as (_, session):
        print(url.rstrip("/") + reset_link(session, None, _user(session, name)).link)


@admin.command()
def storage(as_json: AsJson = False, data_dir: DataDir = None) -> None:
    """Show what the data folder holds, and how much room is left."""
    from services.storage.usage import storage

    with _opened(data_dir) as (platform, _):
        found = storage(platform)
    if as_json:
        print(found.model_dump_json())
    else:
        sizes = found.used_bytes | {"free": found.free_bytes}
        print_rows([{"part": part, "mb": f"{size / 1e6:,.1f}"} for part, size in sizes.items()], "part mb", as_json)


@admin.command()
def clean_up(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be removed.")] = False,
    older_than_hours: Annotated[int, typer.Option(min=1, max=100_000, help="Keep anything newer than this.")] = 24,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Remove files that nothing refers to, and expired sessions and invitations."""
    from services.storage.cleanup import CleanUpForm, clean_up

    with _opened(data_dir) as (platform, session):
        done = clean_up(platform, session, None, CleanUpForm(dry_run=dry_run, older_than_hours=older_than_hours))
    what = f"folders: {sum(done.folders.values())} ({done.bytes / 1e6:,.1f} MB), expired rows: {done.expired_rows}."
    print(done.model_dump_json() if as_json else f"{'Would remove' if dry_run else 'Removed'} {what}")


@admin.command()
def backup(
    file: Annotated[Path, typer.Argument(help="A new tar file, or - for standard output.")], data_dir: DataDir = None
) -> None:
    """Write the database and all files into one file. The server may go on running."""
    from services.admin import backups

    if file == _STREAM:
        _refuse_terminal(sys.stdout, "> mars.tar")
        with _opened(data_dir) as (platform, session):
            sys.stdout.buffer.writelines(backups.backup(platform, session, None).blocks)
        sys.stdout.buffer.flush()
        return
    if file.exists():
        raise UserError(f'"{file}" exists. Name a new file, or - for standard output.')
    if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
        raise UserError(
            f'"{file.parent.absolute()}" is not a folder that MARS can write to. Name - for standard output.'
        )
    with _opened(data_dir) as (platform, session):
        if file.resolve().is_relative_to(platform.files.root):
            raise UserError(f"A backup cannot lie in what it backs up. Name a file outside {platform.files.root}.")
        with tempfile.NamedTemporaryFile(dir=file.parent, suffix=".partial", delete=False) as partial:  # mode 600
            try:
                partial.writelines(backups.backup(platform, session, None).blocks)
                partial.flush()
                os.fsync(partial.fileno())
                Path(partial.name).replace(file)
            finally:
                Path(partial.name).unlink(missing_ok=True)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB).")


@admin.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A backup, or - for standard input.")], data_dir: DataDir = None
) -> None:
    """Fill an empty data folder and database, of either kind, from a backup. Do it before the server starts."""
    from services.admin import backups

    if file == _STREAM:
        _refuse_terminal(sys.stdin, "< mars.tar")
    with _opened(data_dir, may_be_new=True) as (platform, _):
        contents = backups.restore(platform, sys.stdin.buffer if file == _STREAM else file)
    print(f"Restored the backup of {contents.made_at:%Y-%m-%d %H:%M} UTC into {platform.files.root}.")


def _refuse_terminal(stream: TextIO, redirection: str) -> None:
    """Raise if `stream` is a terminal, which would change the bytes. Docker adds one even before a redirection."""
    if stream.isatty():
        raise UserError(f"A backup cannot pass through a terminal. Add `{redirection}`, and give `docker compose` -T.")


COMMANDS = [admin]
