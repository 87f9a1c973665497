"""The repository's compose stack, started as its manual says, on the Docker engine of `.ci/docker`."""

import contextlib
import ctypes
import os
import secrets
import subprocess
from pathlib import Path

from mars.client import Client
from tests.harness import eventually
from tests.services.hosting import docker_client

FILE = Path(__file__).parents[2] / "docker-compose.yml"
URL = "http://127.0.0.1:8000"


@contextlib.contextmanager
def in_dockers_network():
    """This thread joins the network namespace in which that engine publishes its ports."""
    setns = ctypes.CDLL(None).setns
    with Path("/proc/thread-self/ns/net").open() as home, Path(os.environ["MARS_TEST_NETWORK"]).open() as theirs:
        assert setns(theirs.fileno(), 0) == 0
        try:
            yield
        finally:
            assert setns(home.fileno(), 0) == 0


class Stack:
    def __init__(self, folder):
        self.docker, self.name, self.settings = docker_client(), f"mars{secrets.token_hex(4)}", folder / "env"
        socket = Path(os.environ["DOCKER_HOST"].removeprefix("unix://"))
        settings = {
            "POSTGRES_PASSWORD": secrets.token_hex(),
            "REDIS_PASSWORD": secrets.token_hex(),
            "DOCKER_SOCKET": socket,
            "DOCKER_GID": socket.stat().st_gid,
            "MARS_ENV_FILE": self.settings,
            "MARS_WORKER_NAME": self.name,
            "MARS_IMAGE": os.environ["MARS_TEST_IMAGE"],
            "POSTGRES_IMAGE": os.environ["MARS_TEST_POSTGRES_IMAGE"],
            "REDIS_IMAGE": os.environ["MARS_TEST_REDIS_IMAGE"],
        }
        self.settings.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))

    def compose(self, *arguments):
        command = ["docker-compose", "--file", FILE, "--project-name", self.name, "--env-file", self.settings]
        done = subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def services(self):
        found = self.docker.containers.list(all=True, filters={"label": f"com.docker.compose.project={self.name}"})
        return {each.labels["com.docker.compose.service"]: each.attrs for each in found}

    def health(self):
        return {name: each["State"]["Health"]["Status"] for name, each in self.services().items()}

    def holders_of_the_socket(self):
        return [name for name, each in self.services().items() if "docker.sock" in str(each["Mounts"])]

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.callback(self.compose, "down", "--volumes", "--timeout", "5")
            stack.callback(lambda: print(self.compose("logs", "--tail", "50")))
            self.compose("up", "--detach", "--no-build")
            eventually(lambda: "starting" not in self.health().values())
            link = self.compose(
                "exec",
                "-T",
                "web",
                "mars",
                "admin",
                "invite",
                "--role",
                "admin",
                "--role",
                "model_developer",
                "--url",
                URL,
            )
            stack.enter_context(in_dockers_network())
            account = {"secret": link.strip().partition("=")[2], "name": "admin", "password": secrets.token_hex()}
            self.client = Client(URL, Client(URL).post("/invitations/accept", **account)["token"])
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._open.close()
