"""Runs one benchmark, and prints its figures beside their targets."""

from __future__ import annotations

import argparse
import importlib
import json
import os
import tempfile
from pathlib import Path

from mars.commands.precompile import compile_python


def main() -> None:
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Run with nothing else on the machine.")
    parser.add_argument("name", choices=[file.stem for file in files if "\ndef measure(" in file.read_text("utf-8")])
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="mars-benchmark-") as scratch:
        os.environ["MARS_CACHE_DIR"] = f"{scratch}/cache"
        os.environ["MARS_SHARED_CACHE_DIR"] = f"{scratch}/shared"  # so that a cold start finds nothing compiled
        compile_python()  # as in any installed package, the peers included
        benchmark = importlib.import_module(f"benchmarks.{arguments.name}")
        figures = benchmark.measure(Path(scratch))
    if arguments.json:
        print(json.dumps(figures))
        return
    for name, value in figures.items():
        target = f"  (target: {benchmark.TARGETS[name]})" if name in benchmark.TARGETS else ""
        print(f"{name}: {f'{value:.4g}' if isinstance(value, float) else value}{target}")


main()
