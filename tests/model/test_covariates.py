import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from lady_pymc.data import DynamicNetwork, dyad_pairs
from lady_pymc.model.covariates import Covariates

N = 6
PAIRS = dyad_pairs(N)
EVERY_TERM = [
    *("last_edge", "history(2)", "activity", "activity(1)", "share(2)", "shared_neighbours"),
    *("shared_neighbours(2)", "overlap:recent", "overlap(2)", "silence", "earlier_days(4)", "daily_rhythm(4)"),
    *("night(4)", "day_off(4)", "acquainted(2)", "proximity(2)", "habit(2)", "degree", "surge(2)"),
    *("novelty(2)", "absent(8)", "presence(2)"),
]


def ties(n_times=10, directed=False, seed=0):
    drawn = (np.random.default_rng(seed).random((n_times, N, N)) < 0.4) * (1.0 - np.eye(N))
    return drawn if directed else np.triu(drawn) + np.triu(drawn).swapaxes(1, 2)


def design(spec, net, time=slice(None)):
    return Covariates.resolve(spec, net).design(net, time)


def test_attribute_terms():
    table = pd.DataFrame({"room: a (b)": ["x", "x", None, None, "y", "x"], "age": [1, 4, 6, 1, 1, np.nan]})
    net = DynamicNetwork(ties(), attributes=table)
    same, difference = design(["same(room: a (b))", "difference(age)"], net)[3].T
    assert {(i, j) for i, j, s in zip(*PAIRS, same, strict=True) if s} == {(0, 1), (0, 5), (1, 5)}
    assert_array_equal(difference[:4], [3, 5, 0, 0])
    assert difference[4] == pytest.approx(difference[PAIRS[1] < 5].mean())


@pytest.mark.parametrize("directed", [False, True])
def test_history_terms_against_their_definitions(directed):
    y = ties(directed=directed)
    net = DynamicNetwork(y, directed=directed)
    mean = np.average(y[:9], axis=0, weights=0.5 ** (np.arange(9)[::-1] / 3))
    out, into = mean.sum(1)[:, None], mean.sum(0)[None]
    circle = np.maximum(y[8], y[8].T) + np.eye(N)
    contacts = np.tensordot(0.5 ** (np.arange(9)[::-1] / 3), y[:9], 1)
    lazy = np.maximum(y[8], y[8].T) + 0.1 * np.maximum(y[8], y[8].T).sum(1).mean() * np.eye(N)
    walks = np.linalg.matrix_power(lazy / lazy.sum(1, keepdims=True), 4)
    expected = {
        "acquainted(3)": contacts / (contacts + 0.1),
        "proximity": np.log(0.1 + N * np.sqrt(walks * walks.T)),
        "habit(3)": np.log((0.1 + contacts) / (0.1 + contacts.sum() / (N * (N - 1)))),
        "degree": np.log((1 + y[8].sum(1)[:, None]) * (1 + y[8].sum(0))),
        "surge(3)": np.full((N, N), (y[8].sum() - mean.sum()) / (y[8].sum() + mean.sum())),
        "novelty(3)": np.full((N, N), np.mean(4 / (4 + contacts[y[8] > 0] ** 2))),
        "presence(3)": np.log(np.sqrt((0.01 + out / out.mean()) * (0.01 + into / into.mean()))),
        "2.5:last_edge": 2.5 * y[8],
        "last_edge": y[8],
        "history(3)": np.sqrt(mean),
        "activity(3)": np.log(0.2 + out / out.mean()) + np.log(0.2 + into / into.mean()),
        "share(3)": np.sqrt(mean / np.sqrt(out * into)),
        "shared_neighbours": np.log1p(y[8] @ y[8]),
        "shared_neighbours(3):last_edge": np.sqrt(mean @ mean) * y[8],
        "overlap": circle @ circle / np.sqrt(np.outer(circle.sum(1), circle.sum(1))),
        "earlier_days(4)": np.sqrt((y[5] + y[1] + (y[4] + y[6] + y[0] + y[2]) / 2) / 4),
    } | ({"reciprocity": y[8].T} if directed else {})
    wanted = np.stack([matrix[dyad_pairs(N, directed)] for matrix in expected.values()], axis=-1)
    assert_allclose(design(list(expected), net)[9], wanted, atol=2e-3)  # averages shrink by 1e-3 windows


@pytest.mark.parametrize("directed", [False, True])
def test_some_cells_alone_have_the_values_that_they_have_among_all(directed, monkeypatch):
    monkeypatch.setattr("lady_pymc.model.covariates.matrices._BLOCK_VALUES", 2 * N)
    y = ties(directed=directed)
    y[:, 0, 1:4] = y[:, 1:4, 0] = y[4] = 0  # pairs that never meet, and a silent window
    y[2, 5] = y[2, :, 5] = y[7, 1, 2] = y[7, 2, 1] = np.nan
    net = DynamicNetwork(y, attributes=pd.DataFrame({"age": [1, 4, 6, 1, 1, np.nan]}), directed=directed)
    terms = [*EVERY_TERM, "same(age)", "difference(age)", {"x": ties(seed=1)}, *["reciprocity(2)"] * directed]
    whole, covariates = design(terms, net), Covariates.resolve(terms, net)
    for cells in (np.arange(net.n_dyads)[::-1], np.array([1, 7, 1]), np.array([4, 8, 11])):
        assert_allclose([covariates.values(net, t, cells) for t in range(10)], whole[:, cells], atol=1e-12)


def test_a_window_does_not_see_itself_or_later_ones():
    y, other = ties(), ties()
    other[6:] = ties(seed=1)[6:]
    first, second = (design(EVERY_TERM, DynamicNetwork(a)) for a in (y, other))
    assert_array_equal(first[:7], second[:7])
    assert not np.allclose(first[7], second[7])


def test_late_windows_need_only_a_bounded_past(monkeypatch):
    net = DynamicNetwork(ties(400))
    whole, read, dyad_values = design(EVERY_TERM, net), [], DynamicNetwork.dyad_values
    monkeypatch.setattr(DynamicNetwork, "dyad_values", lambda n, t: read.append(t.start) or dyad_values(n, t))
    assert_allclose(design(EVERY_TERM, net, slice(397, None)), whole[397:], atol=1e-5)
    assert min(read) > 300


def test_a_night_leaves_the_same_history_kept_or_dropped():
    y = ties(30)
    y[10:24] = 0
    kept = DynamicNetwork(y)
    dropped = kept.isel(time=y.any(axis=(1, 2)))
    terms = ["history(2)", "share(8)", "activity(1)", "recent"]
    assert_allclose(design(terms, kept)[24], design(terms, dropped)[10])
    assert design("recent", dropped)[[9, 10], 0, 0] == pytest.approx([1, 0.5**7])
    assert_array_equal(design("silence", kept)[[10, 11, 24, 25], 0, 0], [0, 1, 1, 0])


def test_daily_rhythm_learns_the_quiet_hours_and_ignores_a_day_off():
    y = np.tile(1.0 - np.eye(N), (96, 1, 1))
    y[np.arange(96) % 24 >= 12] = y[48:72] = 0
    rhythm, night, day_off = design(["daily_rhythm(24)", "night(24)", "day_off(24)"], DynamicNetwork(y))[:, 0].T
    assert_allclose(rhythm[[5, 29, 42, 77]], [0, 0, -1, 0], atol=1e-12)
    assert_allclose(night[[12, 18, 24, 42, 53, 72]], [0, 1, 0, 1, 0, 0], atol=1e-12)
    assert_allclose(day_off[[18, 29, 42, 48, 53, 72]], [0, 0, 0, 0, 1, 0], atol=1e-12)


def test_absent_counts_those_not_seen_since_the_night():
    y = np.tile(1.0 - np.eye(N), (30, 1, 1))
    y[9:24] = y[24:, :2] = y[24:, :, :2] = 0  # two of the six stay away on the second day
    absent = design("absent(24)", DynamicNetwork(y))[..., 0]
    assert not absent[:25].any()
    assert_allclose(absent[27], 4 / 6 * np.sum(np.less(PAIRS, 2), axis=0))


def test_absence_is_not_silence():
    y = np.tile(1.0 - np.eye(N), (8, 1, 1))
    y[3:7, 0, :] = y[3:7, :, 0] = np.nan
    assert_allclose(design(["last_edge", "history(2)"], DynamicNetwork(y))[7], 1, atol=0.02)


def test_counts_enter_by_their_logarithm():
    net = DynamicNetwork(7 * ties(), counts=True)
    assert_allclose(design("last_edge", net)[1, :, 0], 3 * ties()[0][PAIRS])


def test_arrays_follow_labels_and_survive_storage():
    net = DynamicNetwork(ties(), times=pd.date_range("2024-01-01", periods=10, tz="CET"), actors=list("abcdef"))
    fixed, changing = np.add.outer(np.arange(N), np.arange(N)) * (1 - np.eye(N)), ties(seed=2)
    coords = {"time": net.times.tz_convert(None), "i": list(net.actors), "j": list(net.actors)}
    spec = [
        {
            "fixed": pd.DataFrame(fixed, net.actors, net.actors).iloc[::-1],
            "changing": xr.DataArray(changing, coords).isel(time=slice(None, None, -1)).transpose("i", "time", "j"),
            "rain": pd.Series(np.arange(10.0), net.times).iloc[::-1],
        },
        "fixed:last_edge",
    ]
    values = Covariates.from_arrays(Covariates.resolve(spec, net).to_arrays()).design(net)[4]
    wanted = [fixed[PAIRS], changing[4][PAIRS], np.full(15, 4), (fixed * ties()[3])[PAIRS]]
    assert_array_equal(values.T, wanted)


def test_arrays_extend_to_new_windows_and_actors():
    y, x = ties(), ties(seed=3)
    net, later = DynamicNetwork(y[:8, :5, :5]), DynamicNetwork(y).isel(time=[8, 9], actor=[5, 1, 0])
    covariates, whole = Covariates.resolve({"x": x[:8, :5, :5], "d": x[0, :5, :5]}, net), net.append(later)
    new = {"x": x[8:, [5, 1, 0]][:, :, [5, 1, 0]]}
    with pytest.raises(ValueError, match="'x' are needed in the new windows"):
        covariates.extended(None, later, whole)
    with pytest.raises(ValueError, match="'d' are needed for all 6 actors"):
        covariates.extended(new, later, whole)
    values, seen = covariates.extended(new | {"d": x[0]}, later, whole).design(whole), whole.dyad_values()[1]
    assert_array_equal(values[..., 0][seen], x[:, *PAIRS][seen])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("histroy", "Unknown covariate"),
        ("same(class)", "attributes are: none"),
        ("history(-1)", "positive number"),
        ("last_edge(2)", "no argument"),
        ("reciprocity", "directed"),
        (["history", "history"], "twice"),
        ({"x": np.ones((3, 3))}, "shape"),
        ({"x": np.triu(np.ones((N, N)))}, "not symmetric"),
        ({"x": np.full((N, N), np.nan)}, "NaN"),
        (np.ones((N, N)), "dicts"),
    ],
)
def test_bad_covariates_name_their_cause(spec, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Covariates.resolve(spec, DynamicNetwork(ties()))
