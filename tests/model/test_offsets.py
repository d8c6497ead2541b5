"""Offsets and other terms, as they broadcast and as their labels say."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import lady_pymc as lady
from lady_pymc.model.graph.evaluation import evaluate_logit
from lady_pymc.model.graph.symbolic import INTERPRETED
from tests.reference import pairs

TIMES, ACTORS = pd.date_range("2024-05-01", periods=3, tz="Europe/Rome"), list("dacb")
VALUES = np.random.default_rng(0).normal(size=(3, 4, 4))
LABELLED = xr.DataArray(VALUES, {"time": TIMES, "actor": ACTORS, "partner": ACTORS})
SHUFFLED = LABELLED.isel(time=[2, 0, 1], actor=[1, 0, 3, 2], partner=[3, 0, 2, 1])


def logit(offset=None, directed=True, n_times=3, baseline=0.0, coords=None, **terms):
    times = TIMES if n_times == 3 else None
    net = lady.DynamicNetwork(np.zeros((n_times, 4, 4)), times, ACTORS, directed=directed)
    with pm.Model(coords=coords) as model:
        lady.LatentSpaceBernoulli(
            "edges", baseline, offset=offset() if callable(offset) else offset, observed=net, **terms
        )
    return evaluate_logit(model)[2]({"effect": 1.0, "path_state": np.arange(4.0)})


def by_dyad(values, directed=True):
    return np.broadcast_to(values, (3, 4, 4))[(..., *pairs(4, directed))]


@pytest.mark.parametrize(
    "shape", [(), (4,), (1, 4), (4, 1), (4, 4), (3, 1, 1), (3, 4, 1), (3, 1, 4), (1, 4, 4)], ids=str
)
def test_an_offset_broadcasts_as_in_numpy(shape):
    offset = np.random.default_rng(0).normal(size=shape)
    for given in (offset, lambda: pm.Data("shift", offset), lambda: pm.Normal("effect") * offset):
        np.testing.assert_allclose(logit(given), by_dyad(offset))


def test_an_axis_that_could_be_time_or_actor_is_refused_unless_it_is_known_to_be_time():
    column = np.arange(4.0)[:, None]
    with pytest.warns(UserWarning, match="ambiguous"):
        logit(column, n_times=4)
    with pytest.raises(ValueError, match="needs three axes"):
        logit(lambda: lady.RandomWalk("path", range(4), 1.0, shape=(4, 4)), n_times=4)
    known = [
        column[..., None],
        lambda: lady.RandomWalk("path", range(4), 1.0)[:, None],
        lambda: pm.Data("shift", column[:, 0], dims="time")[:, None],
    ]
    for offset in known:
        np.testing.assert_allclose(logit(offset, n_times=4, coords={"time": range(4)}), np.tile(column, 12))


def test_an_undirected_network_says_when_it_reads_one_triangle():
    for offset in (VALUES[:, :, :1], lambda: pm.Normal("effect") * VALUES[:, :, :1]):
        with pytest.warns(UserWarning, match="not symmetric"):
            np.testing.assert_allclose(logit(offset, directed=False), by_dyad(VALUES[:, :, :1], False))
    with pytest.warns(UserWarning, match="not symmetric"):
        logit(lambda: pm.Normal("effect") * VALUES, directed=False)
    with pytest.raises(ValueError, match="not symmetric"):
        logit(VALUES, directed=False)


ALIGNED = {
    "all axes": (SHUFFLED.transpose("partner", "time", "actor"), VALUES),
    "axes by other names": (SHUFFLED.rename(time="day", actor="i", partner="j").transpose("i", "day", "j"), VALUES),
    "names alone": (xr.DataArray(VALUES.T, dims=("partner", "actor", "time")), VALUES),
    "a frame": (SHUFFLED.sel(time=TIMES[0]).to_pandas().rename_axis(index=None, columns=None), VALUES[0]),
    "a frame of times and senders": (SHUFFLED.sel(partner="d").to_pandas(), VALUES[:, :, :1]),
    "a series of times": (pd.Series(VALUES[::-1, 0, 0], TIMES[::-1].tz_convert("UTC")), VALUES[:, :1, :1]),
    "a series with a stranger": (pd.Series([1.0, 2, 3, 4, 5], list("abcde")), np.array([[4], [1], [3], [2]])),
    "a frame without labels": (pd.DataFrame(VALUES[0]), VALUES[0]),
    "dyads": (xr.DataArray(by_dyad(VALUES), {"time": TIMES, "dyad": range(12)}).T[::-1], VALUES),
}


@pytest.mark.parametrize("case", ALIGNED)
def test_labels_decide(case):
    np.testing.assert_allclose(logit(ALIGNED[case][0]), by_dyad(ALIGNED[case][1]))


def test_labels_decide_in_the_other_terms_too():
    baseline, sociality = SHUFFLED.sel(actor="d", partner="d").to_pandas(), SHUFFLED.sel(partner="d").T
    expected = by_dyad(VALUES[:, :1, :1] + VALUES[:, :, :1])
    np.testing.assert_allclose(logit(baseline=baseline, sociality=sociality), expected)


def test_ties_that_are_not_observed_take_their_labels_from_the_coords():
    position = SHUFFLED.rename(partner="dim").T
    with pm.Model(coords={"time": TIMES, "actor": ACTORS}):
        edges = lady.LatentSpaceBernoulli("edges", 0.0, position)
    np.testing.assert_allclose(
        edges.owner.op.logit(edges.owner.inputs).eval(mode=INTERPRETED), by_dyad(VALUES @ VALUES.mT, False)
    )


def test_labels_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match="lacks 'd'"):
        logit(LABELLED.assign_coords(actor=list("xacb")))
    with pytest.raises(ValueError, match="By its labels"):
        logit(pd.DataFrame(VALUES[0], list("wxyz"), list("wxyz")))
    with pytest.raises(ValueError, match="in another order"):
        logit(lambda: 2 * pm.Data("shift", VALUES[0], dims=("i", "j")), coords=dict.fromkeys("ij", sorted(ACTORS)))
