"""What an uploaded model can reach under each runner. It is pointed only at what this test set up."""

import json
import os
import shutil
import subprocess
import sys

import psutil
import pytest
from numpy.random import _sfc64

from life_engine.base.errors import UserError
from services.runners.confinement import landlock_version
from services.runners.dependencies import check_installed, declared
from shuttle.job import Job
from shuttle.launch import Engine
from tests.harness import Served, eventually, write_case
from tests.services.hosting import child_of, docker_client, served

SECRET = "made-up-for-this-test"
PRYING = """
    import json, os, socket, subprocess, sys

    def connect(family, address):
        with socket.socket(family) as wire:
            wire.connect(address)

    def can(action, *arguments):
        try:
            action(*arguments)
            return True
        except OSError:
            return False

    out = json.load(open(sys.argv[1]))["out"]
    status = dict(line.split(":", 1) for line in open("/proc/self/status"))
    report = {{
        "write its results": can(open, out + "/mine", "w"),
        "read the marker": can(open, {marker!r}),
        "read it through a link": can(os.symlink, {marker!r}, out + "/link") and can(open, out + "/link"),
        "change the marker": can(open, {marker!r}, "a"),
        "read the database": can(open, {data!r} + "/mars.sqlite"),
        "list the runs": can(os.listdir, {data!r} + "/runs"),
        "read the worker's settings": can(open, "/proc/{worker}/environ"),
        "see the secret": {secret!r} in str(os.environ) or "MARS_BROKER_URL" in os.environ,
        "signal the worker": can(os.kill, {worker}, 0),
        "change MARS": can(open, sys.modules["life_engine"].__file__, "a"),
        "reach the broker": can(connect, socket.AF_UNIX, {broker!r}),
        "reach the web server": can(connect, socket.AF_INET, ("127.0.0.1", {port})),
        "use a capability": int(status["CapEff"], 16) != 0,
        "gain privileges": status["NoNewPrivs"].strip() == "0",
    }}
    print("REPORT", json.dumps(report))
    sleeper = [sys.executable, "-c", "import os, time; os.fork() or time.sleep(600)", {marker!r}]
    subprocess.run(sleeper, start_new_session=True, check=True)

    class World(Model):
        pass
"""


@pytest.mark.parametrize("runner", ["local", "docker"])
def test_a_model_reaches_only_its_own_run_and_leaves_nothing_behind(runner, tmp_path):
    if runner == "docker":
        docker_client()
    elif landlock_version() < 6:
        pytest.skip("this kernel's Landlock is absent or old")
    settings = {"runner": runner, "engine_image": os.environ.get("MARS_TEST_IMAGE"), "test_secret": SECRET}
    with served(tmp_path / "data", **settings) as server:
        marker = server.data_dir / "runs" / "0123456789abcdef" / "results" / "marker"
        marker.parent.mkdir(parents=True)
        marker.write_text("of another run")
        worker, client = child_of(server, "services.worker"), server.client
        assert worker.environ()["MARS_TEST_SECRET"] == SECRET
        model = PRYING.format(
            marker=str(marker),
            data=str(server.data_dir),
            worker=worker.pid,
            secret=SECRET,
            broker=worker.environ()["MARS_BROKER_URL"].partition("://")[2],
            port=server.url.rpartition(":")[2],
        )
        simconfig = client.upload_simconfig(client.post("/projects", name="Prying")["id"], write_case(tmp_path, model))
        run = client.wait(client.start(client.create_plan(simconfig)["id"])["id"])
        assert run["state"] == "finished", run["failure"]
        log = client.request("GET", f"/runs/{run['id']}/log").text
        report = json.loads(log.partition("REPORT ")[2].splitlines()[0])
        assert [name for name, possible in report.items() if possible] == ["write its results"]
        assert not [each for each in psutil.process_iter(["cmdline"]) if str(marker) in (each.info["cmdline"] or [])]


def test_a_local_engine_finds_libraries_as_its_worker_does(tmp_path):
    (libraries := tmp_path / "libraries").mkdir()
    shutil.copy(_sfc64.__file__, libraries / "libofthecluster.so")
    (case := tmp_path / "case").mkdir()
    simconfig = write_case(case, "import ctypes\nctypes.CDLL('libofthecluster.so')\nclass World(Model):\n    pass")
    search = f"{libraries}:{os.environ.get('LD_LIBRARY_PATH', '')}"
    with Served("serve", tmp_path / "data", env=os.environ | {"LD_LIBRARY_PATH": search}) as server:
        server.client.run(simconfig, "Libraries")
        (project,) = server.client.get("/projects")["items"]
        assert [run["state"] for run in server.client.get(f"/projects/{project['id']}/runs")["items"]] == ["finished"]


def test_ranks_and_their_launcher_open_no_port_even_unconfined(tmp_path):
    write_case(tmp_path, "import time\nprint('up \u2713')\ntime.sleep(600)")
    job = Job(model=tmp_path / "model.py", out=tmp_path / "out", ranks=2)
    with (tmp_path / "log").open("wb") as log:
        engine = Engine(job, tmp_path / "job.json", log, os.environ)
    try:
        eventually(lambda: (tmp_path / "log").read_text("utf-8").count("up \u2713") == 2)
        assert len(engine.family()) == 3
        assert [each for process in engine.family() for each in process.net_connections("inet")] == []
    finally:
        engine.stop()


def test_the_filter_refuses_only_streams_to_socket_files():
    program = """if True:
        import socket
        from services.runners import confinement
        assert confinement.drop_privileges() and confinement.forbid_unix_streams()
        socket.socketpair(), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM), socket.socket()
        print("allowed", flush=True)
        socket.socket(socket.AF_UNIX)
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr.splitlines()[-1]) == ("allowed\n", "PermissionError: [Errno 13] Permission denied")


@pytest.mark.parametrize("line", ["--index-url x", "-e .", "./library", "a @ file:///a", "a-1-py3-none-any.whl", "a b"])
def test_requirements_are_only_names_and_versions(tmp_path, line):
    (tmp_path / "requirements.txt").write_text(f"numpy\n{line}\n")
    with pytest.raises(UserError, match=r"requirements\.txt, line 2"):
        declared(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_local_runner_names_a_library_that_is_missing(tmp_path, encoding):
    text = "# ours\r\n\r\nNumPy >= 2  # arrays\r\nabsent; python_version < '3'\r\n"
    (tmp_path / "requirements.txt").write_bytes(text.encode(encoding))
    check_installed(tmp_path)
    (tmp_path / "requirements.txt").write_bytes(f"{text}pandas<1".encode(encoding))
    with pytest.raises(UserError, match=r'asks for "pandas<1", but this server has \d'):
        check_installed(tmp_path)
