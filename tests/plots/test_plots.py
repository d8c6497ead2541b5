import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from scipy.stats import ortho_group

import lady_pymc as lady
from lady_pymc import plots
from lady_pymc._util.wording import time_texts
from lady_pymc.plots.layout import spacing
from lady_pymc.posterior.summaries.scores import Reliability
from tests.posterior.results import ACTORS, TIMES, dense_mean, dense_probability, made_up, network, of_kind


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def idata():
    return of_kind("plain", gaps=True)[1]


@pytest.fixture(scope="module")
def stats(idata):
    return lady.network_statistics(idata, "class", random_seed=0)


@pytest.fixture(scope="module")
def backtest():
    rows = [(origin, method, 0.5 + origin / 10, 0.1 * origin) for origin in (3, 2) for method in ("lady", "_own")]
    table, bins = pd.DataFrame(rows, columns=["origin", "method", "auc", "log_loss"]), Reliability()
    for method in ("lady", "_own"):
        bins.add(method, np.array([0, 0, 1, 0, 1, 1]), np.array([0.002, 0.002, 0.4, 0.4, 0.8, 0.9]))
    table.attrs["reliability"] = bins.to_dict()
    return table


def drawn(axes):
    """The figure, after checking that it can be drawn and that nothing falls off it."""
    figure = np.ravel(axes)[0].figure
    figure.draw_without_rendering()
    box, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
    assert page.contains(*box.min) and page.contains(*box.max)
    return figure


def legend_of(figure):
    return [text.get_text().lstrip("\u200b") for text in figure.legends[0].get_texts()]


def test_statistics_show_the_table_on_the_users_clock(stats):
    axes = plots.statistics(stats)
    assert "observed" in legend_of(drawn(axes))
    assert [ax.get_title("left") for ax in axes][::3] == ["density", "assortativity by class"]
    table, (expected, *dots) = lady.statistics_table(stats, "density"), axes[0].lines
    assert_allclose(expected.get_ydata(), table["expected"])
    x, y = np.concatenate([line.get_xydata() for line in dots]).T
    assert_allclose([np.sort(x), y[np.argsort(x)]], [dates.date2num(TIMES.to_pydatetime()), table["observed"]])
    band = axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert set(band) == {*table["predicted_lower"], *table["predicted_upper"]}
    assert "04:00" in [label.get_text() for label in axes[0].get_xticklabels()]  # 02:00 in UTC


def test_degrees_of_actors_whose_names_are_not_mathematics(stats):
    axes = plots.degrees(stats, ["$x^$", "Zoë"])
    drawn(axes)
    assert_allclose(axes[1].lines[0].get_ydata(), stats["posterior"]["degree"][..., 0].mean(["chain", "draw"]), 1e-5)
    assert axes[0].get_title("left") == r"actor \$x^\$"


def test_directed_counts_have_their_own_panels():
    _, idata = of_kind("negative binomial")
    stats = lady.network_statistics(idata, random_seed=0)
    [histogram] = plots.statistics(stats, "count_share")
    drawn(histogram)
    assert_allclose(histogram.lines[0].get_ydata(), stats["observed_data"]["count_share"].mean("time"))
    assert [ax.get_ylabel() for ax in plots.degrees(stats)] == ["out-degree"] * 4
    assert plots.trajectories(idata)[1].get_title("left") == "dimension 1, as receiver"


def test_nothing_is_drawn_across_a_night_and_a_lone_window_shows():
    stats = lady.network_statistics(made_up(network(times=[0, 1, 2, 3, 50])))
    [ax] = plots.statistics(stats, "density", ax=Figure().subplots())
    assert np.isnan(ax.lines[0].get_ydata()).tolist() == [False] * 4 + [True, False]
    assert ax.collections[0].get_segments()[0][0, 0] == 50
    assert not plt.get_fignums()


def test_matrices_are_ordered_by_group_and_grey_where_not_observed(idata):
    axes = plots.probability_matrices(idata, TIMES[1], by="height", observed=True)
    drawn(axes)
    order = np.ix_(*[[2, 0, 6, 1, 5, 7, 3, 4]] * 2)
    assert_allclose(axes[0].images[0].get_array().filled(np.nan), network(gaps=True).to_numpy()[1][order])
    assert_allclose(axes[1].images[0].get_array(), dense_probability(idata).mean(axis=(0, 1))[1][order])
    assert axes[0].get_title() == "2024-03-31 01:00"


def test_long_names_of_many_groups_stay_on_the_page():
    actors = [f"Participant {k}" for k in range(15)]
    attributes = pd.DataFrame({"unit": [f"Department of {k}" for k in range(15)]}, index=actors)
    idata = made_up(lady.DynamicNetwork(np.ones((4, 15, 15)), TIMES, actors, attributes))
    axes = plots.probability_matrices(idata, TIMES[:3], by="unit")
    drawn(axes)
    assert axes[0].get_yticklabels()[-1].get_text() == "4 others"


def test_the_truth_is_matched_by_label(idata):
    truth = lady.edge_probability(idata)
    axes = plots.fit_against_truth(idata, truth[::-1, ::-1], ax=Figure().subplots(2, 4))
    for true, fitted in axes.reshape(2, 4).T:
        assert_allclose(true.images[0].get_array(), fitted.images[0].get_array())


def test_bars_stack_up_to_the_expected_contacts(idata):
    [ax] = plots.contacts_by_group([idata], "class", "007")
    assert legend_of(drawn(ax)) == ["a", "b", "c", "unknown"]
    tops = [[path.vertices[:, 1].max() for path in bars.get_paths()] for bars in ax.collections]
    assert_allclose(np.transpose(tops), dense_mean(idata).mean(axis=(0, 1))[:, 1].cumsum(axis=1)[:, [2, 4, 6, 7]])


def test_the_network_names_its_actors_and_rings_the_cases(idata):
    ax = plots.network(idata, by="class", cases="7")
    assert legend_of(drawn(ax)) == ["a", "b", "c", "unknown", "a case"]
    assert len(ax.texts) == len(ACTORS)
    assert_allclose(ax.collections[-1].get_offsets(), [ax.texts[2].xy])
    degree = dense_probability(idata).mean(axis=(0, 1, 2)).sum(axis=1)
    areas = np.concatenate([group.get_sizes() for group in ax.collections[1:-1]])
    assert_allclose(areas / areas.max(), degree / degree.max())


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_the_layout_gathers_groups_and_hides_nobody(scale):
    group = np.arange(31) // 10  # the last actor is alone
    same = group[:, None] == group
    distances = pdist(plots.network_layout(scale * same))
    within = same[np.triu_indices(31, 1)]
    assert distances[within].mean() < distances[~within].mean() / 2
    assert distances.min() > 0.8 * spacing(31)
    assert pdist(plots.network_layout(0 * same)).min() > 0.8 * spacing(31)


def test_trajectories_are_free_of_rotations():
    rng = np.random.default_rng(0)
    places = rng.normal(size=(8, 3)) * [3, 2, 1]
    turns = ortho_group.rvs(3, 2 * 15 * 4, random_state=0).reshape(2, 15, 4, 3, 3)
    axes = plots.trajectories(made_up(network(), paths={"position": places @ turns}, n_dims=3), ACTORS)
    assert legend_of(drawn(axes))[5] == "_hidden"
    paths = np.transpose([[line.get_ydata() for line in ax.lines] for ax in axes])
    assert_allclose(paths, paths[[0] * 4], atol=1e-9)
    assert_allclose(paths[0] @ paths[0].T, places @ places.T)
    assert max(np.ptp(band.get_paths()[0].vertices[:, 1]) for band in axes[0].collections) < 1e-9


def test_senders_and_receivers_turn_together_and_lose_the_shift_that_sociality_absorbs():
    rng = np.random.default_rng(0)
    places = rng.normal(size=(2, 8, 3)) * [3, 2, 1]
    places -= places.mean(axis=1, keepdims=True)
    turns = ortho_group.rvs(3, 2 * 15 * 4, random_state=0).reshape(2, 15, 4, 3, 3)
    senders, receivers = (role @ turns + rng.normal(size=(2, 15, 4, 1, 3)) for role in places)
    paths = {"position": senders, "receiver_position": receivers}
    idata = made_up(network(directed=True), paths=paths, n_dims=3, sociality=True)
    found = np.transpose([[line.get_ydata() for line in ax.lines] for ax in plots.trajectories(idata)])
    assert_allclose(found[..., ::2] @ found[..., 1::2].mT, [places[0] @ places[1].T] * 4, atol=1e-9)
    assert_allclose(found, found[[0] * 4], atol=1e-9)
    widest = np.linalg.svd(places.reshape(16, 3), compute_uv=False) ** 2
    titles = [ax.get_title("right") for ax in plots.trajectories(idata, n_dims=1)]
    assert titles == [f"{widest[0] / widest.sum():.0%} of the spread"] * 2


def test_a_change_is_marked_at_its_time_and_size():
    ax = plots.change_points(made_up(network(), paths={"tempo": [1, 1, 100, 1]}, tempo=True))
    drawn(ax)
    _, median, marks = ax.lines
    assert_allclose(marks.get_xydata(), median.get_xydata()[[2]])


def test_groups_are_drawn_by_colour_with_the_absent_left_white():
    labels = lady.groups(made_up(network(gaps=True)), 2)
    ax = plots.groups(labels)
    drawn(ax)
    rows = [label.get_text().lstrip("\u200b").replace("\\", "") for label in ax.get_yticklabels()]
    shown, image = labels.sel(actor=rows).T, ax.images[0].get_array()
    assert_allclose(image[..., 3], shown["probability"].fillna(0))
    assert [len(np.unique(image[shown.values == k, :3], axis=0)) for k in (0, 1)] == [1, 1]
    with pytest.raises(ValueError, match="result of lady"):
        plots.groups(labels.isel(time=0))


def test_scores_and_reliability(backtest):
    left, right = Figure((12, 4.5), layout="constrained").subplots(1, 2)
    assert plots.scores(backtest, "log_loss", ax=left) is left
    assert plots.reliability(backtest, methods="lady", ax=right) is right
    drawn(left)
    assert_allclose(left.lines[0].get_xydata(), [[2, 0.2], [3, 0.3]])
    assert_allclose(right.lines[0].get_xydata(), [[0.002, 0], [0.4, 0.5], [0.85, 1]])
    assert len(left.get_legend().get_texts()) == 2


def test_times_as_titles():
    assert time_texts(pd.Index([0, 3.3673469, 15]), brief=True) == ["0", "3.37", "15"]
    assert time_texts(pd.Index([1_385_982_000, 1_385_983_200]), brief=True) == ["1385982000", "1385983200"]
    assert time_texts(pd.Index([1.0001, 1.0002]), brief=True) == ["1.0001", "1.0002"]


def test_mistakes_are_named_and_leave_no_figure(idata, stats, backtest):
    for call, message in [
        (lambda: plots.statistics(idata), "not the result of network_statistics"),
        (lambda: plots.statistics(stats, "degree"), "plots.degrees"),
        (lambda: plots.statistics(stats, "girth"), "no statistic 'girth'"),
        (lambda: plots.statistics(stats, prob=95), "between 0 and 1"),
        (lambda: plots.statistics(stats, ax=Figure().subplots()), "has 4 panels, but ax= has 1"),
        (lambda: plots.degrees(stats, "nobody"), "no actor"),
        (lambda: plots.network(stats), "Pass the fit"),
        (lambda: plots.probability_matrices(idata, by="age"), "no attribute 'age'"),
        (lambda: plots.fit_against_truth(idata, np.eye(3)), "truth must be"),
        (lambda: plots.trajectories(of_kind("no positions")[1]), "n_dims"),
        (lambda: plots.scores(backtest, "f1"), "no score 'f1'"),
        (lambda: plots.reliability(pd.DataFrame(backtest.to_dict())), "as backtest returned it"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
        assert not plt.get_fignums(), message
