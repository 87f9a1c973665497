"""What sets runs apart, in words."""

import copy
import json

import pytest

from services.reports.differences import differences, label, seed_words
from services.reports.logged import logged_inputs
from services.reports.records import Setup
from tests.shuttle.models import field, interface, layer

PARAMETERS = [field("rain_share", "float", default=0.5, unit="mm/day"), field("fenced", "bool", default=True)]
INTERFACE = interface(layer("herds")).model_dump() | {"parameters": [each.model_dump() for each in PARAMETERS]}
BASE = {
    "model": {"name": "Park", "version": 1, "digest": "a", "interface": INTERFACE},
    "scenario": {"start": "2020-01-01T00:00", "end": "2020-02-01T00:00", "cell_size": 10, "bounds": [0, 0, 90, 90]},
    "datasets": {"h": {"name": "Census", "version": 1, "file_name": "h.csv", "digest": "1"}},
    "mapping": {"layers": {"herds": {"from": "h"}}},
}


def changed(changes):
    values = copy.deepcopy(BASE)
    for path, value in changes.items():
        *outer, last = path.split("/")
        place = values
        for key in outer:
            place = place.setdefault(key, {})
        place[last] = value
    return Setup.model_validate(values)


@pytest.mark.parametrize(
    ("changes", "before", "after"),
    [
        ({"mapping/parameters/rain_share": 0.5000001}, "rain share 0.5 mm/day", "rain share 0.5000001 mm/day"),
        ({"mapping/parameters/fenced": False}, "fenced: yes", "fenced: no"),
        ({"datasets/h/digest": "2", "datasets/h/version": 2}, "Census version 1", "Census version 2"),
        ({"datasets/h/digest": "2", "datasets/h/name": "Survey"}, "herds from Census", "herds from Survey"),
        ({"datasets/h/options/swap_xy": True}, "", "Census read with swap xy on"),
        ({"mapping/layers/herds/where": "size > 3"}, "all herds", "herds where size > 3"),
        ({"mapping/layers/herds/fields/age": "2"}, "default age of herds", "age of herds = 2"),
        ({"mapping/layers/herds/order": "random"}, "herds all at once", "herds in random order"),
        ({"mapping/behaviour/scripts": [{"name": "dry.q", "text": ""}]}, "without dry.q", "script dry.q"),
        ({"model/digest": "b", "model/version": 2}, "model version 1", "model version 2"),
        ({"scenario/end": "2020-03-01T06:00"}, "until 1 Feb 2020", "until 1 Mar 2020 06:00:00"),
        ({"scenario/cell_size": 2.5}, "cells of 10", "cells of 2.5"),
        ({"fork_tick": 12}, "", "forked at tick 12"),
        ({"inputs/end_tick": 9}, "", "ended at tick 9"),
        (
            {"inputs/changes": [{"name": "rain_share", "value": 2.0, "tick": 7}]},
            "",
            "rain share changed to 2 mm/day at tick 7",
        ),
        (
            {"model/name": "Fire", "model/digest": "b", "model/interface/name": "Fire", "scenario/cell_size": 1},
            "model Park",
            "model Fire",
        ),
    ],
)
def test_each_kind_of_difference_has_its_words(changes, before, after):
    assert list(map(label, differences([changed({}), changed(changes)]))) == [before, after]


@pytest.mark.parametrize(
    "changes",
    [
        {"mapping/parameters/rain_share": 0.5},
        {"mapping/layers/herds/order": "simultaneous"},
        {"mapping/output/herds/every": 5},
        {"datasets/unused": BASE["datasets"]["h"] | {"digest": "9"}},
        {"datasets/again": BASE["datasets"]["h"], "mapping/layers/herds/from": "again"},
        {"model/version": 2},
    ],
)
def test_what_changes_no_result_is_no_difference(changes):
    assert differences([changed({}), changed(changes)]) == [[], []]


def test_values_that_would_read_alike_are_told_apart():
    scripts = [changed({"mapping/behaviour/scripts": [{"name": "dry.q", "text": text}]}) for text in "aba"]
    first, second, third = map(label, differences(scripts))
    assert (first == third != second, first[:14]) == (True, "script dry.q (")


def test_a_short_label_names_first_what_only_this_run_has():
    shared = {"mapping/parameters/rain_share": 1, "mapping/parameters/fenced": False, "fork_tick": 3}
    setups = [changed({}), changed(shared), changed(shared | {"scenario/cell_size": 5})]
    assert label(differences(setups)[2]) == "cells of 5, rain share 1 mm/day, fenced: no and 1 more"


def test_a_filter_can_stay_private():
    setups = [changed({"mapping/layers/herds/where": f'owner == "{name}"'}) for name in ("Ann", "Bo")]
    assert differences(setups, dataset_details=False) == [["herds filtered (1)"], ["herds filtered (2)"]]


def test_seeds_are_named_only_where_they_differ():
    assert seed_words([[1, 2], [2, 1]]) == [[], []]
    assert seed_words([[3, 1, 2, 7], [9]]) == [["seeds 1-3, 7"], ["seed 9"]]


def test_a_log_gives_its_changes_whatever_else_it_holds(tmp_path):
    entries = [{"kind": "clock", "tick": 1}, {"kind": "parameter", "name": "fenced", "value": False, "tick": 4}, []]
    entries += [{"kind": "parameter", "tick": "never"}, {"kind": "press", "name": "go", "tick": 5}]
    (log := tmp_path / "inputs.jsonl").write_text("\n".join(['{"format": 1}', *map(json.dumps, entries), '{"kin']))
    found = logged_inputs(log)
    assert ([(e.name, e.value, e.tick) for e in found.changes], found.others) == ([("fenced", False, 4)], 1)
