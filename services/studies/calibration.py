"""What a reader of a calibration must know to trust it. `reader` reads the study."""

from __future__ import annotations

from typing import Any

from exploration import methods
from exploration.definition import distances
from exploration.objectives import Observed
from services.studies.ledger_reader import LedgerReader


def only_prior(reader: LedgerReader) -> bool:
    """Whether the study is ABC, and its whole generations have rejected no point. Its sample is then the prior's.

    The first generation accepts any distance. A point that failed says nothing on the fit, and does not count.
    """
    if not isinstance(reader.study.algorithm, methods.Abc) or (report := reader.report()) is None:
        return False
    found: dict[str, Any] = report.summary | report.detail
    return not reader.has_rejected(distances(reader.study)[0], found["tolerance"], max(found["points"]))


def left_out(observed: Observed) -> str:
    """A sentence that counts the values of `observed` that lie outside the run's period, or "" if none is known to."""
    if not (outside := observed.outside):
        return ""
    verbs = "lies outside the run's period, and does" if outside == 1 else "lie outside the run's period, and do"
    return f"{outside:,} of {outside + len(observed.ticks):,} observations {verbs} not count."


def _why_only_prior(reader: LedgerReader, method: methods.Abc) -> str:
    summaries = reader.summaries
    if summaries[-1]["tolerance"] <= method.tolerance:
        return (
            f"All lie within the distance of {method.tolerance:g} at which it stops. Start a study with a smaller one."
        )
    if len(summaries) > 1:
        return "All have the same distance. Check that the parameters affect the indicator."
    return (
        "Its first generation accepts every distance, and the second is not complete. If the budget ends before "
        f"that, extend the study: a few generations take about {20 * method.particles:,} points."
    )


def warnings_of(reader: LedgerReader) -> list[str]:
    """What may mislead in the study's results, in a few sentences each."""
    study, found = reader.study, []
    if isinstance(study.algorithm, methods.Abc) and only_prior(reader):
        found.append(f"ABC has rejected no point, so it has no posterior. {_why_only_prior(reader, study.algorithm)}")
    for name, objective in study.objectives.items():
        if objective.observed and (sentence := left_out(objective.observed)):
            found.append(f'In the objective "{name}", {sentence}')
        if objective.observed and objective.target:
            found.append(
                f'The objective "{name}" has observations and also a target. It is least where a run misses the '
                f"observations by {objective.target:g}, and not where it fits them best."
            )
    return found
