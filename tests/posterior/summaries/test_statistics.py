import arviz as az
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lady_pymc as lady
from lady_pymc.compat import ARVIZ_1, groups, make_result
from lady_pymc.posterior.summaries.intervals import summarise
from tests.posterior.results import (
    ACTORS,
    ATTRIBUTES,
    TIMES,
    dense_mean,
    dense_probability,
    in_small_pieces,
    made_up,
    network,
    of_kind,
)

BY = ["class", "height"]


def by_networkx(matrix, before, directed):
    graph = nx.from_numpy_array(matrix > 0, create_using=nx.DiGraph if directed else nx.Graph, nodelist=ACTORS)
    found = {"density": nx.density(graph), "transitivity": nx.transitivity(graph)}
    for name in ("in_degree", "out_degree") if directed else ("degree",):
        found[name] = [degree for _, degree in getattr(graph, name)]
    if directed:
        found["reciprocity"] = nx.reciprocity(graph)
    coefficients = nx.attribute_assortativity_coefficient, nx.numeric_assortativity_coefficient
    for name, coefficient in zip(BY, coefficients, strict=True):
        known = ATTRIBUTES[name].dropna()
        nx.set_node_attributes(graph, known.to_dict(), name)
        found[f"assortativity_{name}"] = coefficient(graph.subgraph(known.index), name)
    found["persistence"] = np.nan if before is None else (matrix[before > 0] > 0).mean()
    return found


@pytest.mark.parametrize("kind", ["plain", "directed", "binomial"])
def test_statistics_agree_with_networkx(kind, monkeypatch):
    in_small_pieces(monkeypatch)
    net, idata = of_kind(kind, draws=5, paths={"baseline": -1.5 if kind == "binomial" else 0.5})
    stats = lady.network_statistics(idata, BY, random_seed=0)
    observed, drawn = net.to_numpy(), lady.sample_networks(idata, random_seed=0).values
    for t in range(net.n_times):
        before = observed[t - 1] if t else None
        for name, value in by_networkx(observed[t], before, net.directed).items():
            assert_allclose(stats["observed_data"][name][t], value, atol=1e-9, err_msg=name)
        for index in [(0, 0, t), (0, 4, t), (1, 3, t)]:
            for name, value in by_networkx(drawn[index], before, net.directed).items():
                assert_allclose(stats["posterior_predictive"][name][index], value, atol=1e-9, err_msg=name)


def test_unobserved_dyads_are_left_out():
    net, idata = of_kind("plain", gaps=True, paths={"baseline": 0.5})
    stats = lady.network_statistics(idata, BY, random_seed=0)
    present = nx.from_numpy_array(net.to_numpy()[1, 1:, 1:])
    assert stats["observed_data"]["density"][1] == pytest.approx(nx.density(present))
    assert stats["observed_data"]["transitivity"][1] == pytest.approx(nx.transitivity(present))
    drawn = nx.from_numpy_array(lady.sample_networks(idata, random_seed=0).values[1, 2, 1, 1:, 1:])
    assert stats["posterior_predictive"]["transitivity"][1, 2, 1] == pytest.approx(nx.transitivity(drawn))

    seen = ~np.isnan(net.to_numpy()) & ~np.eye(len(ACTORS), dtype=bool)
    probability = dense_probability(idata) * seen
    assert_allclose(stats["posterior"]["degree"], np.where(seen.any(-1), probability.sum(-1), np.nan), rtol=1e-5)
    assert_allclose(stats["posterior"]["density"], probability.sum((-1, -2)) / seen.sum((-1, -2)), rtol=1e-5)


def test_a_window_that_was_not_recorded_has_no_statistics():
    net = network(counts=True)
    net = net.hide(np.broadcast_to(np.arange(4)[:, None] == 2, (4, net.n_dyads)))
    stats = lady.network_statistics(made_up(net, likelihood="negative_binomial"), BY, statistics={"sum": np.sum})
    table = lady.statistics_table(stats).set_index("time")[["observed", "expected", "predicted", "inside"]]
    assert table.loc[TIMES[2]].isna().all(axis=None)
    assert table.loc[TIMES[1], "observed"].notna().all()


def test_counts_are_checked_as_counts():
    net, idata = of_kind("binomial")
    stats, upper = lady.network_statistics(idata, random_seed=0), np.triu_indices(len(ACTORS), 1)
    counts = net.to_numpy()[:, *upper]
    assert_allclose(stats["observed_data"]["contacts"], counts.sum(axis=1))
    assert_allclose(stats["observed_data"]["count_share"].sel(count="3–4"), np.isin(counts, [3, 4]).mean(axis=1))
    assert_allclose(stats["posterior"]["contacts"], dense_mean(idata, "binomial")[..., *upper].sum(axis=-1))
    drawn = lady.sample_networks(idata, random_seed=0)
    assert_allclose(stats["posterior_predictive"]["largest_count"], drawn.max(["actor", "partner"]))


def test_a_statistic_of_ones_own():
    net, idata = of_kind("plain")
    own = {"edges": lambda matrix: matrix.sum() / 2, "partners": lambda matrix: matrix.sum(axis=0)}
    stats = lady.network_statistics(idata, statistics=own, replicates=20, random_seed=0)
    for group in ("observed_data", "posterior_predictive"):
        assert_allclose(stats[group]["edges"], stats[group]["density"] * net.n_dyads)
        assert_allclose(stats[group]["partners"], stats[group]["degree"])
    error = stats["posterior"]["edges"] - stats["posterior"]["density"] * net.n_dyads
    assert abs(error).max() < 5 * np.sqrt(net.n_dyads / 4 / 20)


def test_a_forecast_is_compared_with_what_happened():
    net = network(gaps=True)
    found = groups(made_up(net))
    later = found["posterior"].isel(time=slice(1, None)).assign_attrs(lady_kind="forecast")
    ahead = make_result(groups(made_up(net.isel(time=[0]))) | {"posterior": later})
    alone = lady.network_statistics(ahead, random_seed=0)
    assert "observed_data" not in groups(alone)
    drawn = lady.sample_networks(ahead, random_seed=0).values
    with np.errstate(invalid="ignore"):
        kept = (drawn[:, :, 1] * drawn[:, :, 0]).sum((-1, -2)) / drawn[:, :, 0].sum((-1, -2))
    assert_allclose(alone["posterior_predictive"]["persistence"][:, :, 1], kept)

    shuffled = net.isel(actor=slice(None, None, -1))
    compared, whole = lady.network_statistics(ahead, observed=shuffled), lady.network_statistics(make_result(found))
    for name in ("density", "degree", "transitivity", "persistence"):
        assert_allclose(compared["observed_data"][name], whole["observed_data"][name][1:], err_msg=name)
    assert_allclose(compared["posterior"]["density"], whole["posterior"]["density"][:, :, 1:])
    with pytest.raises(ValueError, match="no window at time"):
        lady.network_statistics(ahead, observed=net.isel(time=[0, 1]))


def test_the_table_has_arviz_s_hdi_and_the_users_clock():
    stats = lady.network_statistics(of_kind("plain", draws=101)[1], random_seed=0)
    table = lady.statistics_table(stats, "density", prob=0.9)
    assert table["time"].tolist() == TIMES.tolist()
    for t, row in table.iterrows():
        expected = stats["posterior"]["density"].values[..., t].ravel()
        assert_allclose(row[["expected_lower", "expected_upper"]].tolist(), az.hdi(expected, 0.9))
        predicted = stats["posterior_predictive"]["density"].values[..., t]
        assert (predicted < row.predicted_lower).mean() <= 0.05 < (predicted <= row.predicted_lower).mean()
        assert row.inside == (row.predicted_lower <= row.observed <= row.predicted_upper)


def test_intervals_leave_out_undefined_draws():
    values = np.array([[np.nan, 1, 2, 3, np.nan], [np.nan] * 5])
    for shortest in (False, True):
        assert_allclose(summarise(values, 0.95, shortest=shortest).T, [[2, 1, 3], [np.nan] * 3])


def test_results_for_successive_times_make_one_table():
    found = groups(of_kind("plain")[1])
    parts = [make_result(found | {"posterior": found["posterior"].isel(time=times)}) for times in ([3], [0, 1, 2])]
    joined = lady.statistics_table([lady.network_statistics(part) for part in parts])
    whole = lady.statistics_table(lady.network_statistics(make_result(found)))
    columns = ["statistic", "time", "label", "observed", "expected"]
    assert joined[columns].equals(whole[columns])


@pytest.mark.filterwarnings("ignore::matplotlib.MatplotlibDeprecationWarning")
def test_arviz_draws_the_result(monkeypatch):
    if not ARVIZ_1:
        monkeypatch.setattr(az.Numba, "numba_flag", False)  # compiling takes seconds
    plt.switch_backend("agg")
    stats = lady.network_statistics(of_kind("plain", draws=25)[1], random_seed=0)
    for plot in (az.plot_trace, az.plot_ppc_dist if ARVIZ_1 else az.plot_ppc):
        plot(stats, var_names=["density"])
        assert any(ax.lines for ax in plt.gcf().axes)
        plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "age"}, "no attribute 'age'"),
        ({"statistics": [np.sum]}, "functions by name"),
        ({"statistics": {"density": np.sum}}, "is taken"),
        ({"statistics": {"all": lambda matrix: matrix}}, "must return a number"),
        ({"draws": 0}, "draws must be"),
        ({"observed": network()}, "is for a forecast"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lady.network_statistics(of_kind("plain")[1], **options)
