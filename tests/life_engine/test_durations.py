from datetime import datetime
from fractions import Fraction

import pytest

from life_engine.base.durations import seconds_of
from life_engine.base.errors import UserError
from life_engine.base.scenario import Clock

START, END = datetime(2020, 1, 1), datetime(2022, 1, 1)


@pytest.mark.parametrize(("text", "seconds"), [("1.5h", 5400), (" 2 W ", 1_209_600), ("0.25 s", Fraction(1, 4))])
def test_a_scenario_and_a_kernel_read_a_step_alike(text, seconds):
    assert seconds_of(text) == seconds
    assert (Clock.between(START, END, text).time(1) - START).total_seconds() == seconds


def test_only_a_scenario_follows_the_calendar():
    assert Clock.between(START, END, "0.5y").time(3) == datetime(2021, 7, 1)
    with pytest.raises(ValueError, match="not a fixed duration"):
        seconds_of("1mo")


@pytest.mark.parametrize(
    ("text", "message"),
    [("0d", "not a duration"), ("1 day", "one of .*min, h, d"), ("1.5mo", "of months"), ("10us", "of milliseconds")],
)
def test_a_step_that_a_scenario_cannot_take_is_refused(text, message):
    with pytest.raises(UserError, match=message):
        Clock.between(START, END, text)
