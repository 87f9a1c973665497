"""An experiment's table: each outcome of each variant, and how it differs from the baseline's."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from exploration.experiments.design import MAX_REPLICATES, ExperimentDesign, ExperimentOutcome
from exploration.experiments.sentences import advice_on, counted, interval_text, rounded, sentence_of
from exploration.experiments.statistics import Difference, Verdict, paired_difference
from exploration.objectives import finite
from exploration.space import Floats
from shuttle.job import Failure

_MOST_CAUSES, _MOST_SEEDS = 20, 20  # that a table lists. The list of replicates has them all


class _Shown(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class Replicate(_Shown):
    """One run of one variant."""

    variant: str
    replicate: int = Field(description="From 0")
    seed: int
    state: Literal["waiting", "running", "done", "failed"]
    seconds: float | None = None
    last_tick: int | None = Field(None, description="At which it ended")
    state_hash: str | None = None
    failure: Failure | None = None
    outcomes: dict[str, float | None] = Field({}, description="By name. Null if a value is NaN or infinite")


class VariantSummary(_Shown):
    """What a variant changes, and how its runs have ended."""

    name: str
    changes: list[str] = Field(description="In words")
    done: int
    failed: int
    waiting: int


class FailedReplicates(_Shown):
    """The runs of one variant that failed with one message."""

    variant: str
    count: int
    seeds: list[int] = Field(description=f"The first {_MOST_SEEDS}")
    failure: Failure


class RowTexts(_Shown):
    """A row's numbers, rounded to the digits that mean something. Each is empty if there is no such number."""

    mean: str = ""
    difference: str = ""
    interval: str = ""
    joint_interval: str = ""


class OutcomeRow(_Shown):
    """One outcome of one variant. In the baseline's row, all from `pairs` on is null or empty."""

    outcome: str
    unit: str
    variant: str
    replicates: int = Field(description="The runs that gave a value")
    failed: int
    without_value: int = Field(description="Runs whose outcome is NaN or infinite")
    mean: float | None
    deviation: float | None = Field(description="The standard deviation between the runs")
    pairs: int | None = Field(None, description="The seeds for which the baseline has a value too")
    difference: float | None = Field(None, description="The mean over the pairs, of the variant minus the baseline")
    percent: float | None = Field(None, description="Of the baseline's mean over the pairs")
    low: float | None = Field(None, description="Of the difference's 95 % interval")
    high: float | None = None
    joint_low: float | None = Field(None, description="Of the interval that allows for all comparisons")
    joint_high: float | None = None
    p_value: float | None = Field(None, description="Of the paired t-test, with no such allowance")
    verdict: Verdict | None = Field(None, description="From the interval that allows for all comparisons")
    more_replicates: int | None = Field(None, description="About how many more would tell, once all runs have ended")
    sentence: str = ""
    texts: RowTexts = RowTexts()


class ExperimentTable(_Shown):
    """What an experiment has shown so far."""

    replicates: int = Field(description="Of each variant")
    seed: int = Field(description="Of the first replicate")
    comparisons: int = Field(description="That share the risk of 5 %")
    is_complete: bool = Field(description="Whether all runs have ended")
    variants: list[VariantSummary] = Field(description="The baseline is the first")
    rows: list[OutcomeRow]
    warnings: list[str]
    failures: list[FailedReplicates]

    @property
    def method(self) -> str:
        """How the table was computed, for a reader of a report."""
        text = "Each variant ran on the baseline's seeds. Differences are means over these pairs, with t intervals."
        allowance = f" Sentences allow for {self.comparisons:,} comparisons, by Bonferroni's rule."
        return text + allowance * (self.comparisons > 1)


def values_of(runs: Sequence[Replicate], outcome: str) -> Floats:
    """The `outcome` of each of `runs`, with NaN where there is none."""
    return np.array([run.outcomes.get(outcome) for run in runs], np.float64)


def tabulate(
    design: ExperimentDesign,
    runs: Sequence[Sequence[Replicate]],
    changes: Sequence[Sequence[str]],
    units: Mapping[str, str],
    ticks: int,
) -> ExperimentTable:
    """Make an experiment's table.

    Args:
        design: The experiment.
        runs: For the baseline and each variant, all its replicates in order, ended or not.
        changes: For the same, what it changes in words.
        units: Of the indicators, by name.
        ticks: The length of a run that does not stop early.
    """
    variants = [
        VariantSummary(
            name=name,
            changes=list(changed),
            done=sum(run.state == "done" for run in own),
            failed=sum(run.state == "failed" for run in own),
            waiting=sum(run.state in ("waiting", "running") for run in own),
        )
        for name, changed, own in zip(design.names, changes, runs, strict=True)
    ]
    table = ExperimentTable(
        replicates=design.replicates,
        seed=design.seed,
        comparisons=len(design.variants) * len(design.outcomes),
        is_complete=not any(each.waiting for each in variants),
        variants=variants,
        rows=[],
        warnings=[],
        failures=_failures(runs),
    )
    for outcome in design.outcomes:
        values = [values_of(own, outcome.label) for own in runs]
        rows = [_row(outcome, units, variant, own) for variant, own in zip(variants, values, strict=True)]
        for row, own in zip(rows[1:], values[1:], strict=True):
            _compare(row, table, outcome, values[0], own)
        table.rows += rows
    table.warnings = list(_warnings(table, runs, ticks))
    return table


def _row(outcome: ExperimentOutcome, units: Mapping[str, str], variant: VariantSummary, values: Floats) -> OutcomeRow:
    known, unit = values[np.isfinite(values)], units.get(outcome.indicator, "")
    with np.errstate(all="ignore"):
        mean = finite(known.mean()) if len(known) else None
        deviation = finite(known.std(ddof=1)) if len(known) > 1 else None
    return OutcomeRow(
        outcome=outcome.label,
        unit=unit,
        variant=variant.name,
        replicates=len(known),
        failed=variant.failed,
        without_value=variant.done - len(known),
        mean=mean,
        deviation=deviation,
        texts=RowTexts(mean="" if mean is None else rounded(mean)),
    )


def _more_replicates(found: Difference, table: ExperimentTable) -> int | None:
    """Pairs are taken to be lost at the same rate as so far."""
    if not (found.pairs_needed and table.is_complete):
        return None
    total = math.ceil(found.pairs_needed * table.replicates / found.pairs)
    return total - table.replicates if total <= MAX_REPLICATES else None


def _compare(row: OutcomeRow, table: ExperimentTable, outcome: ExperimentOutcome, base: Floats, own: Floats) -> None:
    """Fill in the rest of a variant's `row`."""
    found = paired_difference(base, own, table.comparisons, outcome.matters)
    row.pairs, row.verdict, row.p_value = found.pairs, found.verdict, found.p_value
    row.more_replicates = _more_replicates(found, table)
    row.sentence = sentence_of(
        found,
        outcome=row.outcome,
        unit=row.unit,
        variant=row.variant,
        baseline=table.variants[0].name,
        comparisons=table.comparisons,
        matters=outcome.matters,
    )
    if table.is_complete:
        lost = table.replicates - found.pairs
        left_out = f"{lost:,} of {table.replicates:,} pairs had to be left out." * bool(lost and found.pairs)
        advice = advice_on(found, row.more_replicates, outcome.matters)
        row.sentence = " ".join(filter(None, (row.sentence, left_out, advice)))
    if (mean := found.mean) is None:
        return
    with np.errstate(all="ignore"):
        row.difference, row.percent = finite(mean), finite(100 * mean / abs(base[np.isfinite(base - own)].mean()))
    row.texts.difference = rounded(mean, found.margin, signed=True)
    if found.margin is not None and found.joint_margin is not None:
        row.low, row.high = finite(mean - found.margin), finite(mean + found.margin)
        row.joint_low, row.joint_high = finite(mean - found.joint_margin), finite(mean + found.joint_margin)
        row.texts.interval = interval_text(mean, found.margin)
        row.texts.joint_interval = interval_text(mean, found.joint_margin)


def _failures(runs: Sequence[Sequence[Replicate]]) -> list[FailedReplicates]:
    """The first cause of every variant comes before any second one, so that a cut list still has each variant."""
    found: list[tuple[int, FailedReplicates]] = []
    for own in runs:
        by_message: dict[str, list[Replicate]] = defaultdict(list)
        for run in own:
            if run.failure:
                by_message[run.failure.message].append(run)
        for place, alike in enumerate(by_message.values()):
            seeds, first = [run.seed for run in alike[:_MOST_SEEDS]], alike[0]
            assert first.failure
            found.append(
                (place, FailedReplicates(variant=first.variant, count=len(alike), seeds=seeds, failure=first.failure))
            )
    return [each for _, each in sorted(found, key=lambda pair: pair[0])[: max(_MOST_CAUSES, len(runs))]]


def _warnings(table: ExperimentTable, runs: Sequence[Sequence[Replicate]], ticks: int) -> Iterator[str]:
    for number, (variant, own) in enumerate(zip(table.variants, runs, strict=True)):
        of_all = f'of {counted(table.replicates, "run")} of "{variant.name}"'
        if variant.failed:
            yield f"{variant.failed:,} {of_all} failed. Their pairs are left out, which can bias a comparison."
        if early := [run.last_tick for run in own if run.last_tick is not None and run.last_tick < ticks]:
            yield (
                f"{len(early):,} {of_all} stopped early, the shortest at tick {min(early):,} of {ticks:,}. "
                "A run's last value counts for every later tick, also in a mean or a total."
            )
        hashes = [
            (a.state_hash, b.state_hash) for a, b in zip(runs[0], own, strict=True) if a.state == b.state == "done"
        ]
        differs = any(row.difference for row in table.rows if row.variant == variant.name)
        if number and hashes and not differs and all(base == other for base, other in hashes):
            yield f'"{variant.name}" ended in the same state as the baseline on every seed. Check what it changes.'
    for row in (row for row in table.rows if row.without_value):
        yield (
            f'In {counted(row.without_value, "run")} of "{row.variant}", {row.outcome} is NaN or infinite, as a mean '
            "of no agents is. Those pairs are left out."
        )
