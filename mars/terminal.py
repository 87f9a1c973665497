"""What the commands that run a model read from the terminal, and show there."""

from __future__ import annotations

import contextlib
import sys
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from life_engine.base.errors import UserError
from life_engine.results.manifest import Summary
from shuttle.simconfig import Parameter


def confirm_loss(loss: str, other_way: str, *, yes: bool) -> None:
    """Warn of the `loss` of results, and name the `other_way`. Then ask, and abort unless the user agrees.

    It does not ask with `yes`, or outside a terminal, where a script or a batch job would wait for ever.
    """
    print(f"Warning: {loss} {other_way}", file=sys.stderr)
    if not yes and sys.stdin and sys.stdin.isatty():
        typer.confirm("Discard them, and resume?", abort=True, err=True)


def assignment(text: str) -> tuple[str, Parameter]:
    """Parse the `text` of one `--set NAME=VALUE`. A value that is not a number or a truth value stays text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise UserError(f'--set "{text}" has no value. Write it as NAME=VALUE.')
    with contextlib.suppress(tomllib.TOMLDecodeError):
        if isinstance(parsed := tomllib.loads(f"value = {value}")["value"], Parameter):
            return name, parsed
    with contextlib.suppress(ValueError):
        return name, float(value)  # TOML refuses .5 and 5.
    return name, {"true": True, "false": False}.get(value.lower(), value)


@contextlib.contextmanager
def progress_bar(total: int, what: str) -> Iterator[Callable[[int], None]]:
    """Show a bar of `total` steps, labelled `what`, on standard error. Yield a function that sets the steps done."""
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("Starting", total=total)
        progress.refresh()

        def show(done: int) -> None:
            if done != progress.tasks[0].completed:
                progress.update(task, description=what, completed=done, refresh=True)

        yield show


def describe_run(summary: Summary, out: Path) -> str:
    """The lines that tell of a finished run, from its `summary` and its results folder `out`."""
    numbers = {name: value for name, value in summary.indicators.items() if isinstance(value, int | float)}
    seconds = summary.seconds
    agents = ", ".join(f"{count:,} {name}" for name, count in summary.agents.items())
    links = ", ".join(f"{count:,} {name}" for name, count in summary.links.items())
    lines = [
        f"{summary.ticks:,} ticks in {seconds.steps:.1f} s, after {seconds.compile:.1f} s of compiling "
        f"and {seconds.init:.1f} s of set-up.",
        *([f"Agents: {agents}"] if agents else []),
        *([f"Links: {links}"] if links else []),
        *(
            f"{name}: {value:,}" if isinstance(value, int) else f"{name}: {value:.6g}"
            for name, value in numbers.items()
        ),
        *(
            f"Rank {rank}: {work.compute_seconds:.1f} s computing, {work.exchange_seconds:.1f} s exchanging, "
            f"{work.waiting_seconds:.1f} s waiting, {work.bytes_sent / 1e6:.1f} MB sent"
            for rank, work in enumerate(summary.work)
            if len(summary.work) > 1
        ),
        f"State hash: {summary.state_hash}",
        f"Results: {out}",
    ]
    return "\n".join(lines)
