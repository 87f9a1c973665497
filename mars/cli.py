"""The `mars` command, and how it reports a user's error."""

from __future__ import annotations

import gc
import importlib
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from life_engine.base.errors import UserError
from mars.commands import NAMES_BY_MODULE
from shuttle.launch import restart_repeatably


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"mars {metadata.version('mars-simulation')}")
        raise typer.Exit


def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def make_app(asked: str = "") -> typer.Typer:
    """Make the command line. If `asked` names a subcommand, only its module is loaded, and otherwise all are."""
    app = typer.Typer(
        help="Large agent-based simulation: plain Python agents at the speed of C.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for module in [module for module, names in NAMES_BY_MODULE.items() if asked in names] or NAMES_BY_MODULE:
        for command in importlib.import_module(f"mars.commands.{module}").COMMANDS:
            if isinstance(command, typer.Typer):
                app.add_typer(command)
            else:
                app.command()(command)
    return app


def _plain_warning(message: Warning | str, *_: Any, **__: Any) -> str:
    return f"Warning: {message}\n"


def main() -> None:
    """Run the command line. A `UserError` or `OSError` is printed as a message, and the exit code is then 2."""
    if "--interpret" in sys.argv:  # the model may then run in this process, and not in an engine
        restart_repeatably("mars")
    app = make_app(*sys.argv[1:2])
    gc.freeze()  # otherwise the garbage collector scans all the libraries, also at exit
    warnings.formatwarning = _plain_warning
    try:
        app(prog_name="mars")
    except UserError as error:
        print(f"{error.trace}\n\n" * bool(error.trace) + f"Error: {error.message}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # as in `mars export ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
