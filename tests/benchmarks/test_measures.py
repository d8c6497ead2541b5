"""The benchmarks' own arithmetic, on inputs whose answer is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks import scale
from benchmarks.common import figure, fill
from benchmarks.samplers.measures import summarise
from benchmarks.samplers.tables import section


def autoregressive(rng, correlation=0.5, draws=4000):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.standard_normal((draws, 25)), axis=0)


def test_chains_in_different_modes_keep_their_ess_and_show_as_disagreement():
    rng = np.random.default_rng(0)
    first, second = autoregressive(rng), autoregressive(rng)
    together, apart = summarise([first, second]), summarise([first, second + 2])
    # ESS = n (1 - r) / (1 + r). One series' estimate has an error of about 6%, and the median of 25 of 1.5%.
    assert together["ess"] == pytest.approx(8000 / 3, rel=5 * 0.015)
    assert apart["ess"] == pytest.approx(together["ess"])
    assert apart["ess_pooled"] < 10 < 0.9 * together["ess"] < together["ess_pooled"]
    assert together["rhat_99"] < 1.01 < 1.3 < apart["rhat_median"]
    assert together["gap"] < 0.1 < 1 < apart["gap"]


def run(rival, ess=None, seconds=10.0, iterations=200):
    chain = {"seconds": seconds, "iterations": iterations, "gradients": np.nan, "divergences": 0}
    chain["draws"] = max(iterations - 100, 0)
    found = {"plan": {"rival": rival, "data": "simulation", "draws": 100}, "start_up": 5.0, "megabytes": 500}
    found |= {"machine": "a machine", "cold": True}
    if ess is None:
        return found | {"chains": [chain]}
    return found | {"chains": [chain | {"baseline": -2.0}] * 2, "ess": ess, "ess_matters": ess}


def test_the_table_compares_with_each_rival_and_says_who_did_not_finish():
    runs = [run("auto", 600), run("nuts", iterations=30), run("nutpie", 40), run("noncentred", 100, seconds=100.0)]
    text = section([*runs, run("numba", 6)])
    assert "| ours | 30 | 30 | – | 5.0 | 15 |" in text
    assert "| nutpie, our graph | 2.0 | 2.0 | 15 |" in text
    assert "| nutpie, non-centred | 0.50 | 0.50 | 60 |" in text
    assert "plain numba | ≤ 0.30 | ≤ 0.30 | ≥ 100 |" in text
    [unfinished] = [line for line in text.splitlines() if "did not finish" in line]
    assert (
        unfinished.startswith("| PyMC's NUTS, our graph | ≤ 1.5 | ≤ 1.5 | ≥ 20 |")
        and "capped at 30 iterations" in unfinished
    )


def test_scale_recovers_a_power_and_builds_networks_of_the_right_size():
    assert scale.exponent([{"n": n, "cost": 3 * n**2} for n in (1, 2, 10)], "n", "cost") == pytest.approx(2)
    net = scale.school_like(48, 7)
    assert (net.n_actors, net.n_times) == (48, 7)
    assert not net.to_numpy()[:, :24, 24:].any()


@pytest.mark.parametrize(("value", "text"), [(0.01234, "0.012"), (12345, "12,000"), (0, "0"), (np.nan, "–")])
def test_figures_have_two_digits(value, text):
    assert figure(value) == text


def test_fill_replaces_only_its_own_section(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- a -->old<!-- /a -->\nafter")
    fill(page, "a", r"new \1")
    assert page.read_text() == "before\n<!-- a -->\n\nnew \\1\n\n<!-- /a -->\nafter"
    with pytest.raises(ValueError, match="exactly once"):
        fill(page, "b", "")
