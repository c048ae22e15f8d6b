"""The expected cost of a few slots, as a function of a network's weights.

PPO learns from one noisy number a slot for hundreds of decisions. The simulator knows more: the
true popularity, and how the cost depends on each fraction. That knowledge shapes the training
signal only. The network sees observations and nothing else.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from cache_envs.models.small_cell.neighbourhood import find_neighbourhoods
from cache_envs.views.episodes import Episodes
from zoo.networks.coordinator import Coordinator

RADIO_STRETCH = 1.2
"""A typical marginal stretch of a transfer on the radio, whose congestion is slight."""
FADE = 0.85
"""The share of a fetch's benefit that comes after one more slot."""
ESTIMATE_WEIGHT = 0.1
"""Weight of the demand estimate's own error beside the cost."""


def expected_cost(model: Any, popularity: Tensor, heard: Tensor, held: Tensor) -> Tensor:
    """(envs,) mean cost of serving and storing `held`, at the last slot's link speeds."""
    world, config = model.world, model.config
    prices, sizes = world.prices, torch.tensor(world.caches.sizes)
    envs, users, width = heard.shape
    order, homes = torch.tensor(world.service.order).long(), heard[..., 0]
    airtime = torch.tensor(world.service.airtime).float().mT
    seconds, cells = airtime.gather(2, order), heard.gather(2, order)
    linked = cells >= 0
    # After each link in turn, what is still missing moves on to the next slower source.
    seconds = torch.where(linked, seconds, airtime[..., :1])
    slower = torch.diff(seconds, append=airtime[..., :1])
    sources = torch.nn.functional.one_hot(cells.clamp(min=0), config.num_cells) * linked[..., None]
    covered = sources.cumsum(2).float().flatten(1, 2) @ held
    asked = config.requests_per_user * popularity * sizes.unsqueeze(1)
    asked = asked[torch.arange(envs).unsqueeze(1), homes].unsqueeze(2)
    missing = ((1 - covered).relu().view(envs, users, width, -1) * asked).sum(-1)
    missed = held.new_zeros(envs, config.num_cells).scatter_add(1, homes, missing[..., -1])
    crossing = prices.crossing_seconds
    delay = (missed * crossing * (1 + (1 + missed) * crossing / prices.slot_seconds)).sum(1)
    radio = (missing * slower).sum((1, 2)) + (asked.sum((2, 3)) * seconds[..., 0]).sum(1)
    stored = (held * sizes.unsqueeze(1)).sum((1, 2))
    serving = prices.delay * (delay + RADIO_STRETCH * radio) + prices.backhaul * missed.sum(1)
    return torch.add(serving, prices.storage * stored)


def _decide(
    network: Coordinator, model: Any, pairs: dict[str, Tensor], heard: Tensor, local: bool
) -> tuple[Tensor, Tensor]:
    """The network's placement, and the Poisson deviance of its demand estimate, up to a constant.

    Args:
        pairs: (envs, cells, contents) `popularity`, and differentiable `placement` and `crossed`.
    """
    config, shape = model.config, pairs["placement"].shape
    layout, observations = model.layout, model.observe()
    if local:
        layout, observations = model.players.layout, model.observe_players()
        sizes = config.num_cells, config.max_neighbours + 1, config.max_audience
        cells = torch.tensor(find_neighbourhoods(heard.numpy(), *sizes)[0])
        envs, present = torch.arange(len(cells)).view(-1, 1, 1), (cells >= 0).unsqueeze(-1)
        pairs = {name: (part[envs, cells] * present).flatten(0, 1) for name, part in pairs.items()}
    seen = layout.views(torch.from_numpy(observations).view(-1, layout.size))
    decision = network(layout, seen | {name: pairs[name] for name in ("placement", "crossed")})
    demand, truth = decision.estimate.demand, decision.estimate.load * pairs["popularity"]
    error = (demand - truth * (demand + 1e-4).log()).sum(2).mean()
    return decision.placement.clamp(0, 1).view(shape), error


def window_loss(network: Coordinator, episodes: Episodes, slots: int, local: bool) -> Tensor:
    """Play on for `slots`, and return their mean loss, which can be differentiated."""
    model: Any = episodes.model
    config, caches, prices = model.config, model.world.caches, model.world.prices
    sizes = torch.tensor(caches.sizes).unsqueeze(1)
    held, crossed = torch.tensor(caches.placement), torch.tensor(caches.crossed)
    # A fetch also slows the misses that share its backhaul, about a third of the requests.
    slowed = config.mean_requests / config.num_cells / 3 * prices.crossing_seconds
    fetch_price = prices.backhaul + prices.delay * slowed / prices.fetch_limit
    total = torch.zeros(())
    for slot in range(slots):
        popularity = torch.tensor(model.source.popularity.current)
        heard = torch.tensor(model.world.network.heard[..., : config.max_links]).long().contiguous()
        pairs = {"placement": held, "crossed": crossed, "popularity": popularity}
        chosen, error = _decide(network, model, pairs, heard, local)
        episodes.step(np.array(2 * chosen.detach().flatten(1).numpy() - 1))
        fetched = ((chosen - held - crossed).relu() * sizes).sum((1, 2))
        # The window sees only part of a late fetch's benefit, so it charges that part of the price.
        fetching = fetch_price * (1 - FADE ** (slots - slot)) * fetched
        cost = expected_cost(model, popularity, heard, chosen) + fetching
        total = total + cost.mean() + ESTIMATE_WEIGHT * error
        # The next state is the simulator's. Holding more lets less cross the backhaul.
        moved, crossed = chosen - chosen.detach(), torch.tensor(caches.crossed)
        held, crossed = torch.tensor(caches.placement) + moved, crossed - moved * (crossed > 0)
    return total / slots
