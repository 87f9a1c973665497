"""Works out what sets each of several runs apart from the others, and says it in a few words."""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence

from services.reports.aspects import Aspect, Key, aspects_of
from services.reports.records import Setup
from services.reports.wording import spans

MOST_NAMED = 3  # differences in a label
_LONGEST = 60  # characters of one of them
_LACKING = object()


def differences(setups: Sequence[Setup], *, dataset_details: bool = True) -> list[list[str]]:
    """For each of `setups`, all that sets it apart from the others, with what the fewest of them share first.

    Setups of unrelated models are told apart by the model alone. Without `dataset_details`, no words name a dataset's
    columns or values.
    """
    aspects = list(map(aspects_of, setups))
    families: dict[str, list[int]] = defaultdict(list)
    for at, setup in enumerate(setups):
        families[setup.model.interface.name if setup.model.interface else setup.model.name].append(at)
    found: list[list[str]] = [[] for _ in setups]
    for members in families.values():
        for at, words in zip(members, _among([aspects[at] for at in members], dataset_details), strict=True):
            names_it = len(families) > 1 and len({setups[each].model.digest for each in members}) == 1
            found[at] = [aspects[at]["model",].words] * names_it + words
    return found


def _among(setups: Sequence[dict[Key, Aspect]], dataset_details: bool) -> list[list[str]]:
    ranked: list[list[tuple[int, str]]] = [[] for _ in setups]
    for key in dict.fromkeys(key for aspects in setups for key in aspects):
        column = [aspects.get(key) for aspects in setups]
        values = [each.value if each else _LACKING for each in column]
        if len(sharing := Counter(values)) > 1:
            for own, value, words in zip(ranked, values, _words(column, dataset_details), strict=True):
                own += [(sharing[value], words)] if words else []
    return [list(dict.fromkeys(words for _, words in sorted(own, key=lambda pair: pair[0]))) for own in ranked]


def _words(column: Sequence[Aspect | None], dataset_details: bool) -> list[str]:
    """The words for one aspect of each setup. Values that would read alike get the start of a hash, or a number."""
    present = [each for each in column if each]
    is_one_name = len(present) == len(column) and len({each.name for each in present}) == 1

    def said(aspect: Aspect) -> str:
        return (not dataset_details and aspect.vague) or (is_one_name and aspect.brief) or aspect.words

    alike: dict[str, dict[object, int]] = defaultdict(dict)
    for each in present:
        alike[said(each)].setdefault(each.value, len(alike[said(each)]) + 1)

    def told_apart(aspect: Aspect) -> str:
        if len(values := alike[said(aspect)]) == 1:
            return said(aspect)
        mark = hashlib.sha256(repr(aspect.value).encode()).hexdigest()[:6] if dataset_details else values[aspect.value]
        return f"{said(aspect)} ({mark})"

    return [told_apart(each) if each else present[0].absent for each in column]


def seed_words(seeds: Sequence[Sequence[int]]) -> list[list[str]]:
    """For each group of `seeds`, the words that name them, or none if all groups have the same."""
    if len({frozenset(group) for group in seeds}) < 2:
        return [[] for _ in seeds]
    return [[f"seed{'s' * (len(set(group)) > 1)} {spans(group)}"] for group in seeds]


def label(words: Sequence[str]) -> str:
    """The first few of the differences in `words` as one short line, and how many more there are."""
    named = [_shortened(" ".join(each.split())) for each in words[:MOST_NAMED]]
    return ", ".join(named) + (f" and {len(words) - MOST_NAMED} more" if len(words) > MOST_NAMED else "")


def _shortened(words: str) -> str:
    """The middle is left out, since values that differ mostly stand at the end."""
    return words if len(words) <= _LONGEST else f"{words[: _LONGEST // 2 - 1]}…{words[-_LONGEST // 2 :]}"


def labelled(name: str, words: Sequence[str]) -> str:
    """The `name` of a run with the label of its differences in `words`, as in "Run 4 (regrowth 20 ticks)"."""
    return f"{name} ({label(words)})" if words else name
