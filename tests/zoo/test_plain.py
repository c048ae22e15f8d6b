"""The networks in plain torch, and the graph that one of them reads."""

from itertools import permutations, product

import gymnasium as gym
import numpy as np
import pytest
import torch

import cache_envs
import zoo
from cache_envs.models.small_cell.observe.shortlist import HELD, OFFERED, ROW_PARTS
from cache_envs.registry import MAIN_ENV
from zoo.networks.messages import MessageNetwork
from zoo.networks.rows import RowNetwork, leaving


def test_the_rows_that_the_network_counts_as_leaving_are_those_that_the_environment_evicts():
    env = gym.make("SmallCellWhole-v0", actions="swap").unwrapped
    (observation, _), rng, counts = env.reset(seed=0), np.random.default_rng(0), set()
    desk = env.episodes.model.rounds.desk
    for step in range(400):
        seen, rows = env.layout.read(observation), desk.rows[0, step % 8].copy()
        move = rng.choice(np.flatnonzero(env.action_masks()))
        observation = env.step(move)[0]
        size = desk.caches.sizes[0, rows] * (rows >= 0)
        gone = leaving(torch.tensor(size)[None], torch.tensor([seen["room"] / (1 - seen["room"])]))
        if move:
            there = rows[:HELD] >= 0
            left = 1 - desk.caches.placement[0, step % 8, rows[:HELD]][there]
            assert gone.view(-1, HELD)[move - 1][there].tolist() == left.tolist()
            counts.add(left.sum())
    assert counts >= {0, 1, 2}


def test_rows_share_their_weights():
    env = gym.make(MAIN_ENV, actions="swap").unwrapped
    env.reset(seed=0)
    observation = torch.tensor([env.step(1 + n % 4)[0] for n in range(60)][-1])[None]
    turned, network = observation.clone(), RowNetwork(env.layout)
    for name in ROW_PARTS:
        part = env.layout.views(turned)[name]
        part[:, HELD:] = part[:, HELD:].flip(1)
    one, other = (network(each)[0][0, 1:].view(HELD, OFFERED) for each in (observation, turned))
    assert one.std(dim=1).min() > 0
    assert torch.allclose(one, other.flip(1), atol=1e-6)


def test_the_edge_lists_against_counting_users():
    envs = gym.make_vec(MAIN_ENV, 2, num_cells=4, num_users=10, num_contents=6)
    observations = envs.reset(seed=0)[0]
    graph, reach = (
        zoo.as_graph(envs.layout, observations),
        envs.episodes.model.world.network.in_reach,
    )
    expected, links, reach = {}, set(), reach[..., : envs.config.max_links]
    for env, (source, target) in product(range(2), permutations(range(4), 2)):
        both = [user for user in reach[env].tolist() if source in user and target in user]
        own, audience = (reach[env, :, 0] == source).sum(), (reach[env] == target).sum()
        if both:
            served = sum(user[0] == source for user in both) / max(own, 1)
            expected[4 * env + source, 4 * env + target] = pytest.approx(
                [served, len(both) / audience]
            )
    for env, user, rank in zip(*np.nonzero(reach >= 0), strict=True):
        links.add((10 * env + user, 4 * env + reach[env, user, rank], rank == 0))
    ends = map(tuple, graph["edge_index"].T.tolist())
    assert dict(zip(ends, graph["edge_attr"].tolist(), strict=True)) == expected != {}
    assert (
        set(zip(*graph["links"].tolist(), graph["link_attr"][:, 1].tolist(), strict=True)) == links
    )
    assert (graph["x"].shape, graph["batch"].tolist()) == ((8, 6, 7), [0] * 4 + [1] * 4)


@pytest.mark.parametrize("links", [1, 3])
def test_a_cell_hears_of_another_only_if_they_share_a_user(links):
    env = gym.make(MAIN_ENV, max_links=links).unwrapped
    observation = torch.tensor(env.reset(seed=0)[0])[None]
    changed, network = observation.clone(), MessageNetwork(env.layout, 8, 1)
    env.layout.views(changed)["placement"][0, 0, 0] = 1
    moved = (network(observation)[0] != network(changed)[0]).view(8, -1).any(dim=1)
    reach = env.episodes.model.world.network.in_reach[0, :, :links]
    assert set(np.flatnonzero(moved)) == {0, *reach[(reach == 0).any(axis=1)].ravel()} - {-1}


def test_a_shortlist_has_no_graph():
    env = gym.make(MAIN_ENV, actions="swap").unwrapped
    with pytest.raises(cache_envs.InputError, match="has no graph"):
        zoo.as_graph(env.layout, env.reset(seed=0)[0])
