"""The expected cost of a few slots, as a function of a network's weights.

PPO learns from one noisy number per slot for hundreds of decisions. The simulator knows more: the
true popularity, and how the cost depends on each fraction. That knowledge shapes the training
signal only. The network sees observations and nothing else.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from cache_envs.models.small_cell.observe.by_cell import find_neighbourhoods
from cache_envs.views.episodes import Episodes
from zoo.networks.coordinator.network import Coordinator

RADIO_STRETCH = 1.2
"""A typical marginal stretch of a transfer on the radio, whose congestion is slight."""
FADE = 0.85
"""The share of a fetch's benefit that comes after one more slot."""
ESTIMATE_WEIGHT = 0.1
"""Weight of the demand estimate's own error beside the cost."""


def expected_cost(model: Any, popularity: Tensor, held: Tensor) -> Tensor:
    """(envs,) mean cost of serving and storing `held`, from the last slot's sources."""
    world, config = model.world, model.config
    prices, sizes = world.prices, torch.tensor(world.caches.sizes)
    cache, radio, airtime, *_ = map(torch.tensor, world.service.sources)
    cells, homes, airtime = cache[..., :-1].long(), radio[..., -1].long(), airtime.float()
    (envs, users, width), linked = cells.shape, cells >= 0
    # After each link in turn, what is still missing moves on to the next slower source.
    seconds = torch.where(linked, airtime[..., :-1], airtime[..., -1:])
    slower = torch.diff(seconds, append=airtime[..., -1:])
    sources = torch.nn.functional.one_hot(cells.clamp(min=0), config.num_cells) * linked[..., None]
    covered = sources.cumsum(2).float().flatten(1, 2) @ held
    asked = config.requests_per_user * popularity * sizes.unsqueeze(1)
    asked = asked[torch.arange(envs).unsqueeze(1), homes].unsqueeze(2)
    missing = ((1 - covered).relu().view(envs, users, width, -1) * asked).sum(-1)
    missed = held.new_zeros(envs, config.num_cells).scatter_add(1, homes, missing[..., -1])
    on_air = (missing * slower).sum((1, 2)) + (asked.sum((2, 3)) * seconds[..., 0]).sum(1)
    stored = (held * sizes.unsqueeze(1)).sum((1, 2))
    serving = prices.delay * RADIO_STRETCH * on_air + (missed * prices.miss(1 + missed)).sum(1)
    return torch.add(serving, prices.storage * stored)


def _decide(
    network: Coordinator, model: Any, pairs: dict[str, Tensor], in_reach: Tensor, local: bool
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
        cells = torch.tensor(find_neighbourhoods(in_reach.numpy(), *sizes)[0])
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
        in_reach = torch.tensor(model.world.network.in_reach[..., : config.max_links].astype(int))
        pairs = {"placement": held, "crossed": crossed, "popularity": popularity}
        chosen, error = _decide(network, model, pairs, in_reach, local)
        episodes.step(np.array(2 * chosen.detach().flatten(1).numpy() - 1))
        fetched = ((chosen - held - crossed).relu() * sizes).sum((1, 2))
        # The window sees only part of a late fetch's benefit, so it charges that part of the price.
        fetching = fetch_price * (1 - FADE ** (slots - slot)) * fetched
        cost = expected_cost(model, popularity, chosen) + fetching
        total = total + cost.mean() + ESTIMATE_WEIGHT * error
        # The next state is the simulator's. Holding more lets less cross the backhaul.
        moved, crossed = chosen - chosen.detach(), torch.tensor(caches.crossed)
        held, crossed = torch.tensor(caches.placement) + moved, crossed - moved * (crossed > 0)
    return total / slots
