"""What the generalist descends, after a window of a few slots of play."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, poisson_nll_loss

from cache_envs.arrays import FloatArray
from zoo.networks.generalist.critic import QUIET, Values
from zoo.networks.generalist.graph import Graph
from zoo.networks.generalist.inputs import DISCOUNT, Inputs, Reader
from zoo.networks.generalist.policy import Generalist
from zoo.networks.generalist.reach import Reach

WIDTHS = 1.0, 0.02
"""Of the two rewards: for all of a content against none, and for a little more against less."""
ACTING_WEIGHT = 5.0
"""Of a coded placement's own cost, beside the critic's two errors."""
REALISED = 0.2
"""The weight of the rewards themselves in that cost. The rest is the critic's estimate of them."""


class Slot(NamedTuple):
    before: FloatArray
    """(copies, size) the observations, like `after`."""
    after: FloatArray
    inputs: Inputs
    reach: Reach
    placement: Tensor
    """(copies × cells, contents). A coded one has its gradient, also by `inputs.held`."""
    savings: FloatArray
    """(widths, copies, cells, contents)"""
    cost: float


def would_cross(before: FloatArray, after: FloatArray, held: FloatArray, reader: Reader) -> Any:
    """(n × cells, contents) the chance that a miss would have brought it, were it not held."""
    config, layout = reader.config, reader.layout
    links = np.rint(layout.views(before)["link_cells"] * config.num_caches).astype(np.int64)
    held = held.reshape(len(links), config.num_caches, -1)
    lacking = np.ones((*links.shape[:2], held.shape[2]), np.bool_)
    for cells in np.moveaxis(links[..., 1 : config.max_links], 2, 0):
        lacking &= (held[np.arange(len(held))[:, None], cells] < 0.5) | (cells < 0)[..., None]
    lives = (links[:, None, :, 0] == np.arange(config.num_caches)[:, None]).astype(np.float32)
    share = lives @ lacking.astype(np.float32) / lives.sum(axis=2, keepdims=True).clip(1)
    asked = np.rint(layout.views(after)["requests"] * layout.parts["requests"].unit)
    return (1 - (1 - share) ** asked).reshape(-1, held.shape[2])


def saved_at_hand(inputs: Inputs, placement: Tensor, worth: Tensor) -> Tensor:
    """(cells, contents) the share of a fetch that having each whole content at hand saved.

    It is by how much its value exceeded that of the content that it competes with.
    """
    held, sizes, value = placement > 0.5, inputs.sizes, worth - inputs.storage_price
    net = value - inputs.fetch_price * (1 - inputs.at_hand)
    best_out = net.masked_fill(held | (sizes == 0), 0).amax(1, True).relu()
    worst_in = net.masked_fill(~held, torch.inf).amin(1, True)
    fits = (held * sizes).sum(1, True) + sizes <= inputs.capacity + 1e-4
    level = torch.where(held, best_out.minimum(worst_in), torch.where(fits, 0, worst_in))
    return ((value - level) / (inputs.fetch_price + 1e-9)).clamp(0, 1)


def improve_rounds(
    slots: Sequence[Slot], rewards: Sequence[Tensor], stays: Sequence[Tensor], last: Tensor
) -> Tensor:
    """Backpropagate the cost of coded placements, through the rounds and from slot to slot.

    Args:
        rewards: each slot's (cells, contents), for a little more of each content.
        stays: likewise, whether a placement lasts into the next slot.
        last: (cells, contents) the share of a fetch that the last placement is worth later.

    Returns:
        That share for each earlier placement, as the gradient of the later costs shows it.
    """
    weight = ACTING_WEIGHT / sum(len(slot.before) * (slot.cost + 0.1) for slot in slots)
    shares, later = [last], None
    for slot, reward, lasts in reversed(list(zip(slots, rewards, stays, strict=True))):
        inputs, placement = slot.inputs, slot.placement
        money = inputs.unit * inputs.sizes
        if later is not None:
            saved = -DISCOUNT * lasts * later / weight
            shares.insert(0, (saved / (money * inputs.next_fetch_price + 1e-20)).clamp(-2, 3))
        fetched = (placement - inputs.at_hand) * (placement > inputs.at_hand + 1e-4)
        price = inputs.storage_price - shares[0] * inputs.next_fetch_price
        cost = money * (price * placement + inputs.fetch_price * fetched) - reward * placement
        (weight * cost.sum()).backward()
        later = inputs.held.grad
    return torch.cat(shares)[: -len(last)]


def savings_loss(inputs: Inputs, values: Values, saving: Tensor, saved: Tensor) -> Tensor:
    """The Poisson deviance of the critic's value and of the encoder's `saving`, from the reward."""
    with torch.no_grad():
        saved = saved / (inputs.unit * inputs.sizes + 1e-20)
        # Contents that any policy would hold need no exact value.
        weight = inputs.sizes.sign() * inputs.decides / (1 + values.margin.exp() / 3)
        weight /= (weight * (saved.abs() + values.log_saving.exp())).sum() / 2 + 1e-9
    of_critic = poisson_nll_loss(values.log_saving, saved, reduction="none")
    of_encoder = poisson_nll_loss(saving + QUIET, saved + QUIET, log_input=False, reduction="none")
    return (weight * (of_critic + of_encoder)).sum()


def backpropagate(network: Generalist, slots: Sequence[Slot], reader: Reader) -> None:
    """Add a window's gradients to the network's. The slots' cells lie end to end on one axis."""
    befores, afters, all_inputs, reaches, placements, savings, _ = zip(*slots, strict=True)
    with torch.no_grad():
        inputs = Inputs._make(map(torch.cat, zip(*all_inputs, strict=True)))
        placement, cells, coded = torch.cat(placements), len(placements[0]), reader.config.coded
    reach = Reach._make(map(np.concatenate, zip(*reaches, strict=True)))
    whole_saved, little_saved = placement.new_tensor(np.hstack(savings)).flatten(1, 2)
    seen = reader.layout.views(after := np.concatenate(afters))
    kept = (seen["replaced"] == 0) & (seen.get("time_left", 0) < 1)
    counted = inputs.sizes.sign() * inputs.decides
    stays = counted * placement.new_tensor(kept.repeat(reader.config.num_caches, axis=0))

    graph, encoded = Graph(reach, placement.device), network.encoder(inputs)
    saving = graph.saving(encoded.demand, placement)
    alone = graph.to_cells(graph.at_stake(encoded.demand))
    held = placement if coded else inputs.held
    values = network.critic(saving, alone, held, encoded.for_critic, inputs.capacity)

    # The target of the critic's second output: what having a content at hand proved to be worth.
    if coded:
        with torch.no_grad():
            low, high = ((placement + step).clamp(0, 1) for step in (-WIDTHS[1], WIDTHS[1]))
            less, more = (graph.saving(encoded.demand, placement, own) for own in (low, high))
            scale = inputs.unit * inputs.sizes * values.log_saving.exp() / (saving + QUIET)
            rewards = (scale * (less - more) / (high - low)).lerp(little_saved, REALISED)
            last = values.later_logit[-cells:].sigmoid()
        target = improve_rounds(slots, rewards.split(cells), stays.split(cells), last)
        weight = (placement > 0) + 0.02
    else:
        crossing = would_cross(np.concatenate(befores), after, placement.cpu().numpy(), reader)
        needed = stays * (1 - stays.new_tensor(crossing))
        worth = values.worth(inputs.next_fetch_price).detach()
        target = saved_at_hand(inputs, placement, worth)[cells:] * needed[:-cells]
        weight = values.margin.exp().clamp(max=1) + placement
    weight, logits = (weight * counted)[:-cells], values.later_logit[:-cells]
    later = binary_cross_entropy_with_logits(logits, target, weight, reduction="sum")
    (savings_loss(inputs, values, saving, whole_saved) + later / (weight.sum() + 1e-9)).backward()
