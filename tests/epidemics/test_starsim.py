"""Networks in real Starsim simulations."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import starsim as ss

import lady_pymc as lady

HOURS = pd.to_datetime(["2024-03-01 09:00", "2024-03-01 10:00", "2024-03-04 09:00"])  # a Friday and a Monday


class Seen(ss.Analyzer):
    def __init__(self):
        super().__init__()
        self.pairs = []

    def step(self):
        self.pairs.append({(int(i), int(j)) for i, j in self.sim.networks.contacts.to_edgelist()})


def simulation(network, days, seed=0, **options):
    options = {"n_agents": len(network.actors), "start": ss.days(0), "stop": ss.days(days - 1), **options}
    return ss.Sim(networks=network, analyzers=Seen(), dt=ss.days(1), rand_seed=seed, verbose=0, **options)


def played(network, days, **options):
    return simulation(network, days, **options).run().analyzers[0].pairs


def network_of(*rows, **options):
    edges = pd.DataFrame([(HOURS[k], i, j) for k, i, j in rows], columns=["time", "source", "target"])
    return lady.DynamicNetwork.from_edges(edges, HOURS, range(4), **options)


CHAIN = network_of((0, 0, 1), (1, 0, 1), (1, 2, 3), (2, 1, 2))


@pytest.fixture(scope="module")
def ahead():
    net = lady.datasets.regimes(0).isel(time=slice(6), actor=slice(12))
    short = {"draws": 3, "tune": 10, "chains": 2, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
    return lady.forecast(lady.fit(net, preset="forecast", **short, random_seed=0), steps=3, random_seed=0)


def test_each_run_plays_one_draw_of_the_forecast(ahead):
    drawn = lady.sample_networks(ahead, random_seed=1).values.reshape(6, 3, 12, 12)
    network = pickle.loads(pickle.dumps(lady.to_starsim(ahead, random_seed=1)))
    runs = ss.MultiSim(simulation(network, 3, seed=4), n_runs=3).run(parallel=False).sims
    assert [sim.networks.contacts.draw for sim in runs] == [4, 5, 0]
    for sim in runs:
        expected = [set(map(tuple, np.argwhere(np.triu(matrix)))) for matrix in drawn[sim.networks.contacts.draw]]
        assert sim.analyzers[0].pairs == expected and all(expected)


def test_a_step_is_a_window_or_a_length_of_time():
    assert played(lady.to_starsim(CHAIN), 3) == [{(0, 1)}, {(0, 1), (2, 3)}, {(1, 2)}]
    assert played(lady.to_starsim(CHAIN, step="1D"), 4) == [{(0, 1), (2, 3)}, set(), set(), {(1, 2)}]
    assert played(lady.to_starsim(network_of((0, 3, 1), directed=True)), 2) == [{(3, 1)}, set()]


def test_a_longer_simulation_repeats_or_warns():
    assert played(lady.to_starsim(CHAIN, repeat=True), 4)[3] == {(0, 1)}
    with pytest.warns(UserWarning, match="nobody meets after the first 3"):
        assert played(lady.to_starsim(CHAIN), 4)[3] == set()


def test_infection_follows_the_order_of_the_contacts():
    first = ss.bernoulli(p=lambda module, sim, uids: (np.asarray(uids) == 0).astype(float))
    certain = ss.SIR(beta={"contacts": 1.0}, init_prev=first, dur_inf=ss.constant(ss.days(30)), p_death=0)
    sim = simulation(lady.to_starsim(CHAIN), 3, diseases=certain).run()
    assert sim.diseases.sir.infected.values.tolist() == [True, True, True, False]  # 3 met 2 too early


def test_each_window_of_contact_is_a_chance_of_transmission():
    network = simulation(lady.to_starsim(CHAIN, step="1D"), 2).init().networks.contacts
    np.testing.assert_allclose(network.net_beta(0.1), [1 - 0.9**2, 0.1], rtol=1e-6)


def test_the_dead_meet_nobody():
    def death(sim):
        if sim.ti == 0:
            sim.people.request_death(ss.uids([1]))

    assert played(lady.to_starsim(CHAIN), 3, interventions=death) == [{(0, 1)}, {(2, 3)}, set()]


def test_mistakes_are_named(monkeypatch):
    with pytest.raises(ValueError, match="n_agents=4"):
        played(lady.to_starsim(CHAIN), 3, n_agents=100)
    for step in ("soon", 3600):
        with pytest.raises(ValueError, match="step="):
            lady.to_starsim(CHAIN, step=step)
    monkeypatch.setitem(sys.modules, "starsim", None)
    monkeypatch.delitem(sys.modules, "lady_pymc.epidemics.replay")
    with pytest.raises(ImportError, match=r"\[epidemics\]"):
        lady.to_starsim(CHAIN)
