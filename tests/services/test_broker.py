"""What Celery raises when Redis refuses a task. The row is committed by then, so the request must succeed."""

import subprocess
import tempfile
from pathlib import Path

import pytest

from mars.supervisor import broker_program
from services.platform import Platform
from services.settings import Settings
from tests.harness import eventually


@pytest.mark.parametrize(
    ("options", "refuses"),
    [
        ([], False),
        (["--maxmemory", "1"], True),
        (["--requirepass", "another"], True),
        (["--min-replicas-to-write", "1"], True),
    ],
)
def test_a_broker_that_refuses_a_task_fails_no_request(tmp_path, caplog, options, refuses):
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        socket = Path(folder, "broker")
        command = [broker_program(), "--port", "0", "--unixsocket", socket, "--save", "", "--dir", folder, *options]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as broker:
            try:
                eventually(socket.exists)
                Platform(Settings(data_dir=tmp_path, broker_url=f"redis+socket://{socket}")).wake("execute_run", "7")
            finally:
                broker.kill()
    assert ("execute_run 7 waits" in caplog.text) == refuses
