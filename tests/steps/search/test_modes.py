"""The warm-up's search: its turns change no logit, and it undoes a reflection that sampling cannot."""

import numpy as np
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.engines.mcmc.chain import Sampler, Schedule, advance
from lady_pymc.steps.search import modes, turns

pytestmark = pytest.mark.long

N_TIMES, N_ACTORS = 21, 24


def logits(sampler, point):
    values = sampler.points.record(point)
    return np.einsum("tid,tjd->tij", values["position"], values.get("receiver_position", values["position"]))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("dynamics", ["nested", "reverting", "random_walk"])
def test_turns_change_no_logit(dynamics, directed):
    rng = np.random.default_rng(0)
    net = lady.DynamicNetwork(np.ones((7, 5, 5)), times=[0, 1, 1, 2, 4, 5, 5.5], directed=directed)
    sampler = Sampler(lady.build_model(net, 3, dynamics=dynamics))
    point = {name: rng.normal(size=value.shape) for name, value in sampler.start(rng).point.items()}
    parts = sampler.steps[0].target.positions
    paths, times = turns.paths_of(parts, point), np.array([1, 3])
    steady, twist = turns.steadying(turns.around(paths, 0), times), turns.twisting(paths, 1.0, rng)
    for turn in (turns.sign_flips(paths, times), steady, twist, turns.random_turn(3, rng)):
        turned = turns.turned(parts, point, turn)
        assert not np.allclose(turns.paths_of(parts, turned), paths)
        np.testing.assert_allclose(logits(sampler, turned), logits(sampler, point), atol=1e-9)


def test_steadying_undoes_any_rotation_over_time():
    rng = np.random.default_rng(0)
    rotations = np.array(
        [turn * np.sign(np.linalg.det(turn)) for turn in (turns.random_turn(3, rng) for _ in range(6))]
    )
    paths = rng.normal(size=(8, 3)) @ rotations
    assert np.ptp(paths @ turns.steadying(paths, np.array([], int)), axis=0).max() < 1e-9


def test_steadying_around_an_actor_holds_its_group_stiller_than_the_rest():
    rng, angles = np.random.default_rng(0), np.linspace(0, 1, 6)
    still = np.broadcast_to([2.0, 0.0] + 0.1 * rng.normal(size=(5, 2)), (6, 5, 2))
    circling = -2 * np.column_stack([np.cos(angles), np.sin(angles)])[:, None] + 0.1 * rng.normal(size=(10, 2))
    paths = np.concatenate([still, circling], axis=1)
    for actor, other in ((0, 5), (5, 0)):
        travel = np.ptp(paths @ turns.steadying(turns.around(paths, actor), np.array([], int)), axis=0).sum(axis=1)
        assert travel[actor] < travel[other] / 3


def two_groups_that_mingle_once():
    """Each actor has a place of its own, and all draw near the origin in the middle."""
    rng, closeness = np.random.default_rng(0), 0.15 + np.minimum(np.abs(np.arange(N_TIMES) - N_TIMES // 2) / 4, 1)
    position = closeness[:, None] * np.resize([1.5, -1.5], N_ACTORS)
    upper = np.triu(rng.random((N_TIMES, N_ACTORS, N_ACTORS)) < expit(position[:, :, None] * position[:, None]), 1)
    return lady.DynamicNetwork(upper | upper.swapaxes(1, 2)), position


@pytest.mark.parametrize("searches", [True, False])
@pytest.mark.parametrize("dynamics", ["reverting", "random_walk"])
def test_a_chain_leaves_a_reflected_mode_only_by_the_search(dynamics, searches):
    net, position = two_groups_that_mingle_once()
    sampler = Sampler(lady.build_model(net, 1, dynamics=dynamics, pooled=True))
    reflected = (position * np.where(np.arange(N_TIMES) > N_TIMES // 2, -1, 1)[:, None])[..., None]
    state = np.concatenate([0 * reflected, reflected]) if dynamics == "reverting" else reflected
    chain = sampler.start(np.random.default_rng(0), {"position_state": state})
    if searches:
        sampler.steps[0]._search.begin(chain.memories[0])
    chain, draws = advance(sampler, chain, Schedule(draws=1, tune=120), np.inf)
    first, last = draws["position"][0, [0, -1], :, 0]
    assert (first @ last > 0) == searches
    assert not any(key.startswith("search") for key in chain.memories[0])


def test_the_search_learns_of_a_better_mode_that_the_chain_reached_by_itself(monkeypatch):
    net, position = two_groups_that_mingle_once()
    sampler, rng = Sampler(lady.build_model(net, 1, dynamics="random_walk", pooled=True)), np.random.default_rng(0)
    reflected = position * np.where(np.arange(N_TIMES) > N_TIMES // 2, -1, 1)[:, None]
    worse, better = (sampler.start(rng, {"position_state": path[..., None]}).point for path in (reflected, position))
    search, memory, evidence = sampler.steps[0]._search, {}, []
    monkeypatch.setattr(search, "_unmirrored", lambda point: point)
    monkeypatch.setattr(search, "_trial", lambda memory, rng: worse)
    search.begin(memory)
    for point, sweeps in ((worse, modes.FIRST_SWEEP), (better, 2 * modes.OWN_SPACING)):
        for _ in range(sweeps):
            search.proceed(dict(point), memory, rng, 1000)
        evidence.append(float(memory["search.evidence"]))
    assert evidence[1] > evidence[0] + modes.MARGIN
