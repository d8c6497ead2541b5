"""Times as they are written."""

import datetime

import pandas as pd
import pytest

import lady_pymc as lady

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.to_datetime(["2024-03-04 00:05", "2024-03-04 12:30", "2024-03-14 20:00"])


def log(*stamps, separator="\t"):
    return "\n".join(separator.join(row) for row in [("time", "i", "j"), *((stamp, "a", "b") for stamp in stamps)])


@pytest.fixture
def times(edges):
    return lambda *arguments, **options: [edge[0] for edge in edges(*arguments, **options)]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%m/%d/%Y, %I:%M\u202f%p",
        "%d.%m.%Y %H:%M:%S,000",
        "%d-%b-%y %H:%M",
        "%B %d, %Y at %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%d/%b/%Y:%H:%M:%S",
        "%H:%M %d/%m/%Y",
        "%d/%m/%Y %Hh%M",
        "%Y年%m月%d日 %H:%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
    ],
)
def test_usual_spellings_of_dates(times, form):
    assert times(log(*DATES.strftime(form))) == list(DATES)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time i j", "%Y-%m-%d %H:%M:%S a b"),
        ("i j time", "a b %m/%d/%Y %I:%M %p"),
        ("", "%d/%m/%Y %H:%M a b"),
        ("Date,Time,i,j", "%d.%m.%Y,%H:%M,a,b"),
        ("time,i,j,date", "%H:%M,a,b,%Y-%m-%d"),
        ("date,time,i,j", "%Y%m%d,%H:%M,a,b"),
        ("unix,datetime,i,j", "1700000000,%Y-%m-%d %H:%M,a,b"),
    ],
)
def test_a_stamp_may_span_columns(times, header, form):
    assert times("\n".join([header, *DATES.strftime(form)])) == list(DATES)


def test_dates_in_workbooks_and_frames(times, tmp_path):
    frame = pd.DataFrame({"date": DATES.date, "time": DATES.time, "i": 1, "j": 2})
    frame.to_excel(tmp_path / "log.xlsx")
    assert times(frame) == times(tmp_path / "log.xlsx") == times(frame[["i", "j"]].set_axis(DATES)) == list(DATES)
    assert times(frame[["i", "j"]].assign(time=DATES - DATES[0])) == [0, 44_700, 935_700]


def test_times_of_day_are_seconds(times):
    assert times(log("8:30", "1:00:05 pm")) == [30_600, 46_805]
    assert times("day,time,i,j\n1,08:30,a,b\n2,08:00,a,b\n") == [117_000, 201_600]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["01/02/2024", "02/02/2024"], "line 2, column 'time': '01/02/2024' is ambiguous.*day_first="),
        (["13/02/2024", "02/13/2024"], "month first, but '13/02/2024'"),
        (["24-03-04", "24-03-05"], "year may be first or last"),
        (["2024-12-03 08:00", "13/03/2024 08:00"], "spreadsheet may have swapped"),
        (["2024-02-28", "2024-02-30"], "line 3.*not a time"),
        (["March 4 08:00"], "not a time"),
        (["2024-03-04 08:00", "2024-03-04 08:61"], "not a time"),
        (["1", "2", "2024-03-04"], "line 4.*not a number"),
        (["1", "NaN", "2"], "line 3.*NaN"),
        (["", "1", "2"], "line 2.*missing"),
        (["0.5", "inf"], "infinite"),
        (["2024-03-04", "NaT"], "missing"),
        (["2024-03-04 08:00Z", "2024-03-04 09:00"], "time_zone="),
        (["2024-03-04 08:00 CST"], "zone .* is ambiguous"),
        (["20", "1,040"], "ambiguous.*decimal="),
        (["20", "1.040"], "ambiguous.*decimal="),
        (["1.70954E+12", "1.70955E+12"], "lost digits"),
    ],
)
def test_a_doubtful_time_is_named(times, stamps, message):
    with pytest.raises(ValueError, match=message):
        times(log(*stamps))


def test_options_settle_doubtful_times(times):
    assert times(log("01/02/2024"), day_first=True) == [pd.Timestamp("2024-02-01")]
    assert times(log("01/02/2024"), day_first=False) == [pd.Timestamp("2024-01-02")]
    assert times(log("24-03-04 08.30"), time_format="%y-%m-%d %H.%M") == [pd.Timestamp("2024-03-04 08:30")]
    assert times(log("2024-03-04 08:00"), time_format="%Y-%d-%m %H:%M") == [pd.Timestamp("2024-04-03 08:00")]
    assert times(log("1,040", "20"), decimal=".") == [20, 1040]
    assert times(log("1,040", "20"), decimal=",") == [1.04, 20]
    assert times(log("0,5", "1.234,5", "2\u00a0000", separator=";")) == [0.5, 1234.5, 2000]
    assert times(log("02/03/2024", "14/03/2024"), "1D", "01/03/2024", drop_empty=True)[0] == pd.Timestamp("2024-03-02")


def test_unix_time(times):
    seconds = [1_709_539_200, 1_709_539_500, 1_709_540_000]
    assert times(log(*map(str, seconds)), "10min") == [1_709_539_200, 1_709_539_800]
    assert times(log(*(f"{s}000" for s in seconds)), "10min") == [1_709_539_200_000, 1_709_539_800_000]
    expected = list(pd.to_datetime(["2024-03-04 08:00Z", "2024-03-04 08:10Z"]))
    assert times(log(*map(str, seconds)), 600, seconds[0], stamp_unit="s") == expected
    assert times(log(*map(str, seconds)), "10min", "2024-03-04 08:00") == expected
    assert times(log(*map(str, seconds)), 600, "2024-03-04 09:00", time_zone="Europe/Paris") == expected


def test_numbers_take_their_unit_from_the_header_or_are_asked_about(times):
    assert times("time (min),i,j\n0,a,b\n59,a,b\n60,a,b\n", "1h") == [0, 60]
    serial = log("45355.3333333333", "45355.3402777778")
    with pytest.raises(ValueError, match="stamp_unit='excel'"):
        times(serial, "10min")
    assert times(serial, "10min", stamp_unit="excel") == list(pd.to_datetime(["2024-03-04 08:00", "2024-03-04 08:10"]))
    with pytest.warns(UserWarning, match="read as seconds"):
        times(log("1", "2", "3"), "1D")
    with pytest.raises(ValueError, match="needs a unit"):
        times(log("2024-03-04"), 1)


def test_offsets_and_zones_name_the_same_instants(times):
    expected = list(pd.to_datetime(["2024-03-31 00:30Z", "2024-03-31 01:30Z"]))
    assert times(log("2024-03-31T01:30+01:00", "2024-03-31 03:30:00 +0200")) == expected
    assert times(log("Sun Mar 31 01:30:00 CET 2024", "31 Mar 2024 07:00 GMT+5:30")) == expected
    assert times(log("2024-03-31 01:30", "2024-03-31 01:30Z"), time_zone="Europe/Paris") == expected
    assert times(log("2024-03-30 20:30-04:00"))[0].utcoffset() == datetime.timedelta(hours=-4)


def test_days_follow_the_calendar_and_hours_do_not(saved):
    path = saved(log("2024-03-30 00:00", "2024-03-31 23:30", "2024-04-01 00:30"))
    days = lady.read_contacts(path, "1D", time_zone="Europe/Paris")
    assert (days.times.strftime("%d %H").tolist(), days.n_edges) == (["30 00", "31 00", "01 00"], 3)
    hours = lady.read_contacts(path, "12h", time_zone="Europe/Paris")
    assert hours.times.hour.tolist() == [0, 12, 0, 13]


def test_the_hour_that_comes_twice_is_told_apart_by_order(times):
    stamps = [f"2024-10-27 {clock}" for clock in ("01:50", "02:10", "02:10", "02:50", "02:20", "03:00")]
    found = pd.DatetimeIndex(times(log(*stamps), time_zone="Europe/Paris")).tz_convert("UTC")
    assert found.strftime("%H:%M").tolist() == ["23:50", "00:10", "00:50", "01:20", "02:00"]
    with pytest.raises(ValueError, match=r"line 3.*comes twice"):
        times(log(*stamps[:4]), time_zone="Europe/Paris")
    with pytest.raises(ValueError, match="does not exist"):
        times(log("2024-03-31 02:30"), time_zone="Europe/Paris")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("start,end,i,j\n2024-03-04 23:00,2024-03-05 01:00,a,b", {}),
        ("from,to,source,target\n2024-03-04 23:00,2024-03-05 01:00,a,b", {}),
        ("a,b,2024-03-04 23:00,2024-03-05 01:00", {}),
        ("start end i j\n2024-03-04 23:00 2024-03-05 01:00 a b", {}),
        ("date,start,end,i,j\n2024-03-04,23:00,01:00,a,b", {}),
        ("start date,start time,end date,end time,i,j\n2024-03-04,23:00,2024-03-05,01:00,a,b", {}),
        ("start,duration (min),i,j\n2024-03-04 23:00,120,a,b", {}),
        ("time,length,i,j\n2024-03-04 23:00,2:00:00,a,b", {"columns": {"duration": "length"}}),
    ],
)
def test_an_interval_is_in_every_window_that_it_overlaps(times, content, options):
    assert times(content, "1h", **options) == list(pd.to_datetime(["2024-03-04 23:00", "2024-03-05 00:00"]))


def test_faults_of_intervals(times):
    with pytest.raises(ValueError, match=r"line 3.*end before it starts"):
        times("start,end,i,j\n1,2,a,b\n5,4,a,b", 1)
    with pytest.raises(ValueError, match="Give window="):
        times("start,end,i,j\n1,2,a,b")
