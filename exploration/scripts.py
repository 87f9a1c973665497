"""Runs a user's algorithm, written in Python or R. Never call this in the web server or a worker."""

from __future__ import annotations

import csv
import runpy
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from exploration.queues import Queues
from exploration.space import Range
from life_engine.base.errors import UserError, model_failure, user_frames

_OURS = str(Path(__file__).parent)


def run_script(path: Path, queues: Queues) -> None:
    """Run the script at `path` on `queues`: an .R file through Rscript, or else a Python file's `explore(queues)`.

    An error in the script is raised as a `UserError` with its traceback.
    """
    (_run_r if path.suffix.lower() == ".r" else _run_python)(path.resolve(), queues)


def _run_python(path: Path, queues: Queues) -> None:
    sys.path.append(str(path.parent))
    try:
        explore = runpy.run_path(str(path)).get("explore")
        if not callable(explore):
            raise UserError(f"{path.name} has no function explore(queues). Add it.")
        explore(queues)
    except SyntaxError as error:
        raise UserError(f"{path.name}, line {error.lineno}: SyntaxError: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = [frame for frame in user_frames(error) if not frame.file.startswith(_OURS)]
        cause = error.message if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        own = [frame for frame in frames if frame.file.startswith(str(path.parent))]
        raise UserError(model_failure(own, cause).message, model_failure(frames, cause).trace) from None
    finally:
        sys.path.remove(str(path.parent))


def _write(path: Path, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        cells = ([str(cell).upper() if isinstance(cell, bool) else cell for cell in row] for row in rows)
        csv.writer(file).writerows([head, *cells])


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return list(csv.DictReader(file))


def _typed(text: str, allowed: Range | None = None) -> object:
    if allowed and allowed.values and text in allowed.values:
        return text
    try:
        return float(text)
    except ValueError:
        return {"TRUE": True, "FALSE": False, "NA": None}.get(text, text)


def _answer(call: list[str], table: Path, queues: Queues) -> None:
    """Carry out one `call` of an R script.

    Data goes both ways through the CSV file `table`, which R reads and writes without any package.
    """
    study, ranges = queues.study, queues.study.parameters
    match call:
        case ["parameters"]:
            rows = ([name, each.low, each.high, each.step, each.log] for name, each in ranges.items())
            _write(table, ["name", "low", "high", "step", "log"], rows)
        case ["values"]:
            _write(table, ["name", "value"], ([name, v] for name, each in ranges.items() for v in each.values or ()))
        case ["objectives"]:
            rows = ([name, each.goal, each.above, each.below] for name, each in study.objectives.items())
            _write(table, ["name", "goal", "above", "below"], rows)
        case ["options"]:
            _write(table, ["name", "value"], queues.options.items())
        case ["state"]:
            _write(table, ["seed", "left", "pending"], [[study.seed, queues.left, queues.pending]])
        case ["put"]:
            points = [{name: _typed(text, ranges.get(name)) for name, text in row.items()} for row in _read(table)]
            _write(table, ["point"], ([number] for number in queues.put(points)))
        case ["get", *count]:
            results = queues.get(int(count[0]) if count else None)
            rows = ([*r.parameters.values(), *r.objectives.values(), r.point, r.viable, r.failures] for r in results)
            _write(table, [*ranges, *study.objectives, ".point", ".viable", ".failures"], rows)
        case ["report"]:
            queues.report({row["name"]: _typed(row["value"]) for row in _read(table)})
            _write(table, ["done"], [])


def _run_r(path: Path, queues: Queues) -> None:
    if (rscript := shutil.which("Rscript")) is None:
        raise UserError(f"{path.name} needs Rscript, which is not installed where it runs. On Debian: r-base-core.")
    marker = secrets.token_hex(8)  # begins a call among whatever else the script prints
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        table, failure = Path(scratch, "table.csv"), Path(scratch, "failure.txt")
        command = [rscript, "--vanilla", f"{_OURS}/queues.R", str(path), marker, str(table), str(failure)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=path.parent) as r:
            assert r.stdin
            assert r.stdout
            try:
                for line in r.stdout:
                    printed, is_call, call = line.decode(errors="replace").partition(marker)
                    sys.stderr.write(printed)
                    if is_call:
                        try:
                            _answer(call.split(), table, queues)
                            reply = ""
                        except UserError as error:  # raised in R, so that the traceback shows the call
                            reply = " ".join(error.message.split())
                        r.stdin.write(f"{reply}\n".encode())
                        r.stdin.flush()
                r.wait()
            finally:
                r.kill()
        if failure.exists():
            message, _, trace = failure.read_text("utf-8", "replace").partition("\n")
            raise UserError(f"{path.name}: {message}", trace.strip())
        if r.returncode:
            raise UserError(f"{path.name} ended with code {r.returncode}. The log may say more.")
