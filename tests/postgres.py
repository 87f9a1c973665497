"""A PostgreSQL server of the tests' own, on a Unix socket."""

import contextlib
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.harness import eventually


class Postgres:
    def __init__(self, folder):
        self.folder = folder

    def connect(self):
        return psycopg.connect(host=str(self.folder), user="mars", dbname="postgres", autocommit=True)

    def answers(self):
        with contextlib.suppress(psycopg.OperationalError), self.connect():
            return True

    def new_database(self, options=""):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(4)}"
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return f"postgresql+psycopg://mars@/{name}?host={self.folder}"

    def cut_connections(self):
        """Returns how many there were."""
        with self.connect() as connection:
            cut = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname LIKE 'test%'"
            return len(connection.execute(cut).fetchall())


@contextlib.contextmanager
def running_postgres():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory(prefix="mars-postgres-", dir="/tmp") as folder:
        options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.getuid() == 0:  # which PostgreSQL refuses to run as
            options["user"] = pwd.getpwnam("nobody").pw_uid
            os.chown(folder, options["user"], -1)
        subprocess.run([initdb, "--no-sync", "-A", "trust", "-E", "UTF8", "-U", "mars", "data"], check=True, **options)
        command = [Path(initdb).resolve().with_name("postgres"), "-D", "data", "-F", "-h", "", "-k", folder]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
            try:
                server = Postgres(Path(folder))
                eventually(server.answers, 60)
                yield server
            finally:
                process.send_signal(signal.SIGQUIT)
