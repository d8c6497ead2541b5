"""Times as people read them, in text and on axes."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from lady_pymc.plots.dial import Dial
from lady_pymc.plots.timeline import Timeline


@pytest.mark.parametrize(
    ("times", "width", "last", "stretch", "length"),
    [
        ([223_200, 226_800], 3600, "day 3, 15:00", "day 3, 14:00 to 16:00", "1 hour"),
        ([82_820, 84_020, 85_220], 1200, "day 1, 23:40", "day 1, 23:00 to day 2, 00:00", "20 minutes"),
        ([0, 86_400], 86_400, "day 2", "day 1 to the start of day 3", "1 day"),
        ([2023, 2024], 1, "2024", "times 2023 to 2024", "1"),
        ([1_385_982_000], 600, "2013-12-02 11:00 UTC", "Monday 2 December 2013, 11:00 to 11:10 UTC", "10 minutes"),
        (pd.to_datetime(["2024-03-05"]), 86_400, "2024-03-05", "Tuesday 5 March 2024", "1 day"),
    ],
)
def test_times_in_words(times, width, last, stretch, length):
    dial = Dial.of(times := pd.Index(times))
    assert (dial.texts(times)[-1], dial.stretch(times, width), dial.length(width)) == (last, stretch, length)


@pytest.mark.parametrize(("hours", "label"), [(200, "day 3"), (8, "day 1\n12:00")])
def test_an_axis_of_seconds_shows_days(hours, label):
    ax = Figure().add_subplot()
    Timeline(ax, pd.RangeIndex(8, 8 + hours) * 3600).line(range(hours))
    assert label in [tick.get_text() for tick in ax.get_xticklabels()]
