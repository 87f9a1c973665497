"""`mars report`.

It draws the panels of a `dashboard` for the results in `folders`, up to a `tick`, and writes them to `out` under a
`title`. With `replicates` the runs are one band. `config` is needed only for the zones of a choropleth.
`credits` gives the datasets' sources and licences, `author` names someone in the citation, and `odd` is a file for the
draft ODD description.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from life_engine.base.errors import UserError
from mars.listing import printable

if TYPE_CHECKING:
    from services.results.drawing import ShownRun

_BESIDE_THE_SIMCONFIG = "dashboard.toml"


def _shown(folder: Path, simconfig: Path | None) -> ShownRun:
    from mars.running import compile_config
    from services.results.drawing import ShownRun
    from services.results.service import open_results
    from services.results.zones import Zones, read_zones
    from shuttle.simconfig import load_simconfig

    results = open_results(folder.resolve())
    config = load_simconfig(simconfig) if simconfig else None

    def zones(name: str) -> Zones:
        if config is None or simconfig is None:
            raise UserError(f'The zones "{name}" are a dataset of a SimConfig. Give it with --config.')
        store = compile_config(config, simconfig.parent).folder.parent
        return read_zones(config.scenario, config.sources(simconfig.parent), name, store)

    return ShownRun(results.folder.name, results, zones)


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results of `mars run`, to compare.")],
    out: Annotated[Path | None, typer.Option(help="Left out: report.html in the first DIR.")] = None,
    dashboard: Annotated[
        Path | None,
        typer.Option(help=f"Left out: {_BESIDE_THE_SIMCONFIG} beside --config, or a default."),
    ] = None,
    config: Annotated[Path | None, typer.Option(help="The SimConfig whose datasets a choropleth names.")] = None,
    replicates: Annotated[bool, typer.Option("--replicates", help="Show the runs as one band.")] = False,
    tick: Annotated[
        int | None, typer.Option(min=0, help="Of the first DIR, whose time all show. Left out: its last.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="Left out: the first DIR's name.")] = None,
    credits: Annotated[
        Path | None, typer.Option(help="The datasets' sources and licences. Left out: credits.toml by the SimConfig.")
    ] = None,
    author: Annotated[list[str] | None, typer.Option(help="For the citation. Give it once for each.")] = None,
    odd: Annotated[Path | None, typer.Option(help="Also write the draft ODD description here, as Markdown.")] = None,
) -> None:
    """Write a report on one or several runs, with their dashboard, as an HTML file that needs no server."""
    from dataclasses import replace

    from mars import reporting
    from services.reports.as_markdown import as_markdown
    from services.reports.differences import labelled
    from services.reports.documentation import document
    from services.results.panels import default_dashboard, load_dashboard
    from services.results.report import Report

    runs = [_shown(folder, config) for folder in folders]
    if len({run.label for run in runs}) < len(runs):
        runs = [replace(run, label=str(folder)) for run, folder in zip(runs, folders, strict=True)]
    read = [reporting.read_folder(run.label, run.results.folder, run.results.manifest, credits) for run in runs]
    title, band = title or runs[0].label, f"{len(runs):,} replicates" if replicates and len(runs) > 1 else None
    text = document(title, reporting.variants_of(read, band), reporting.origin_of(read, author or []))
    if odd and text.odd is None:
        raise UserError("--odd needs a record of the model, and no DIR has one. Run it again with this MARS.")
    labels = map(labelled, (run.label for run in runs), reporting.differences_of(read))
    runs = [replace(run, label=label) for run, label in zip(runs, labels, strict=True)]
    if replicates:
        runs = [replace(runs[0], replicates=[run.results for run in runs])]
        if unlike := [
            labelled(f.name, w) for f, w in zip(read, reporting.differences_of(read, seeds=False), strict=True) if w
        ]:
            print(printable(f"Warning: These differ in more than their seeds: {'; '.join(unlike)}."), file=sys.stderr)
    if dashboard is None and config and config.with_name(_BESIDE_THE_SIMCONFIG).is_file():
        dashboard = config.with_name(_BESIDE_THE_SIMCONFIG)
    panels = load_dashboard(dashboard) if dashboard else default_dashboard(runs[0].results.manifest)
    made = Report(title, panels, runs, tick)
    out = out or folders[0] / "report.html"
    out.write_text(made.html(text), "utf-8")
    if odd and text.odd:
        odd.write_text(as_markdown(text.odd), "utf-8")
    for panel in made.drawn:
        if why := panel.problem or panel.blank:
            print(f"Warning: {panel.title}: {why}", file=sys.stderr)
    print(out)


COMMANDS = [report]
