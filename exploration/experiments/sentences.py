"""Says in a plain sentence how a variant differs from the baseline."""

from __future__ import annotations

import math

from exploration.experiments.design import MAX_REPLICATES
from exploration.experiments.statistics import Difference


def counted(count: int, noun: str) -> str:
    """`count` with `noun`, which gets an "s" unless it is 1."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rounded(value: float, margin: float | None = None, *, signed: bool = False) -> str:
    """`value` as text, to the second digit of its `margin`, or with none to four digits of its own.

    With `signed`, a positive value has a plus.
    """
    sign = "+" * (signed and value > 0)
    if value == 0 or not math.isfinite(value) or not 1e-7 <= abs(value) < 1e15:
        return f"{sign}{value + 0.0:.4g}"
    own = math.floor(math.log10(abs(value)))
    if margin and math.isfinite(margin):
        return f"{sign}{value:,.{min(max(1 - math.floor(math.log10(margin)), -own, 0), 14 - own)}f}"
    text = f"{value:,.{max(3 - own, 0)}f}"
    return sign + (text.rstrip("0").rstrip(".") if "." in text else text)


def interval_text(mean: float, margin: float) -> str:
    """The interval that reaches `margin` to either side of the difference `mean`, as in "-0.4 to +1.2"."""
    return " to ".join(rounded(end, margin, signed=True) for end in (mean - margin, mean + margin))


def sentence_of(
    found: Difference, *, outcome: str, unit: str, variant: str, baseline: str, comparisons: int, matters: float | None
) -> str:
    """What a difference shows.

    Args:
        found: The difference.
        outcome: What was measured, as in "peak of cases".
        unit: Its unit, or "".
        variant: The variant's name.
        baseline: The baseline's name.
        comparisons: How many the table makes.
        matters: The smallest difference that matters, if there is one.
    """
    unsure = f'The data cannot tell whether "{variant}" changes {outcome}'
    if (mean := found.mean) is None:
        return f'{unsure}: no seed has given a value for both it and "{baseline}".'
    unit, pairs = f" {unit}" * bool(unit), counted(found.pairs, "pair")
    size = f"{rounded(abs(mean), found.margin)}{unit} {'higher' if mean > 0 else 'lower'}"
    if found.verdict == "same":
        return f'With "{variant}", {outcome} is the same as with "{baseline}" in all {pairs} of runs.'
    if found.margin is None:
        spread = f"in each of {pairs} of runs"
    else:
        spread = f"(95 % interval of the difference: {interval_text(mean, found.margin)})"
    if found.verdict == "too_small_to_matter":
        least = f"{rounded(matters or 0)}{unit}"
        return f'"{variant}" changes {outcome} by less than {least}, the least that matters: it is {size} {spread}.'
    if found.verdict != "cannot_tell":
        return f'With "{variant}", {outcome} is {size} than with "{baseline}" {spread}.'
    if found.pairs == 1:
        return f"{unsure}. It is {size if mean else 'the same'} in one pair of runs, which says nothing about chance."
    if found.margin is None:
        return f"{unsure}. It is {size} {spread}, but so few can agree by chance."
    if abs(mean) > found.margin:
        return f"{unsure}. It is {size} {spread}, but among {comparisons:,} comparisons that may be chance."
    return f"{unsure}: the 95 % interval of the difference, {interval_text(mean, found.margin)}{unit}, includes 0."


def advice_on(found: Difference, more: int | None, matters: float | None) -> str:
    """What `more` replicates would do for the difference `found`, or "" if there is nothing to add.

    `matters` is the smallest difference that matters, if there is one.
    """
    if found.verdict != "cannot_tell" or not found.pairs:
        return ""
    if found.pairs == 1:
        return "Add replicates."
    wanted = (
        "the least difference that matters" if (matters or 0) > abs(found.mean or 0) else "a difference of this size"
    )
    if more is None:
        return f"It would take over {MAX_REPLICATES:,} replicates to show {wanted}."
    return f"About {counted(more, 'more replicate')} would be likely to show {wanted}."
