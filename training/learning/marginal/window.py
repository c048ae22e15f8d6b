"""A few slots of play, and the loss that their marginal rewards give."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.config import SmallCellConfig
from zoo.networks.generalist.inputs import Inputs
from zoo.networks.generalist.network import DISCOUNT, Network, encode, layers, stakes
from zoo.networks.generalist.reach import Reach, gather
from zoo.networks.generalist.rounds import Drives, Layers, place_back
from zoo.networks.generalist.turns import LOGIT_LIMIT, QUIET, find_bars

F = np.float32
WIDTHS = 1.0, 0.02
"""Of the two rewards: for all of a content against none, and for a little more against less."""
ACTING_WEIGHT, LATER_WEIGHT = 20.0, 1.0
"""Of the placement's own cost and of the error about the next slot, beside that about this one."""
Group = TypeVar("Group", bound=tuple[Any, ...])


class Window(NamedTuple):
    """Every array's first axis runs over the copies, slot after slot."""

    inputs: Inputs
    placement: FloatArray
    savings: FloatArray
    """(n, widths, cells, contents)"""
    after: FloatArray
    """(n, size) the observations that followed."""
    jitter: FloatArray
    """(n, cells, 1) the factor on the tolls, by which it explores."""


def joined(groups: list[Group]) -> Group:
    """Named groups of arrays, end to end."""
    parts = zip(*groups, strict=True)
    kind: Any = type(groups[0])
    whole: Group = kind(
        *(joined(p) if isinstance(p[0], tuple) else np.concatenate(p) for p in parts)
    )
    return whole


def _tensors(group: Any) -> Any:
    return type(group)(
        *(_tensors(p) if isinstance(p, tuple) else torch.from_numpy(p) for p in group)
    )


def _arrays(tensors: Any) -> list[FloatArray]:
    return [np.ascontiguousarray(each.detach().numpy()) for each in tensors]


class _Gather(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, values: Tensor, reach: Reach, placement: FloatArray) -> Tensor:
        ctx.graph = reach, placement
        return torch.from_numpy(gather(reach, placement, *_arrays([values]), False))

    @staticmethod
    def backward(ctx: Any, slopes: Tensor) -> tuple[Tensor, None, None]:  # type: ignore[override]
        return torch.from_numpy(gather(*ctx.graph, *_arrays([slopes]), True)), None, None


def _would_cross(
    seen: dict[str, FloatArray], window: Window, config: SmallCellConfig, unit: float
) -> FloatArray:
    """(n, cells, contents) the chance that a miss would have brought it, had the cell lacked it."""
    reach, placement = window.inputs.reach, window.placement
    radios = np.arange(config.num_caches) < config.num_cells
    links = np.rint(seen["link_cells"][..., 1 : config.max_links] * len(radios)).astype(np.int64)
    copies = np.arange(len(links))[:, None, None]
    lacking = (placement[copies, links] * (links >= 0)[..., None]).sum(axis=2) < 0.5
    lives = (reach.homes[:, None] == np.arange(len(radios))[:, None]) & (
        reach.caches[:, None, :, 0] >= 0
    )
    share = lives.astype(F) @ lacking.astype(F) / np.maximum(lives.sum(2, keepdims=True), 1)
    return np.asarray(1 - (1 - share) ** np.rint(seen["requests"] * unit), F)


def _kept_whole(window: Window, judged: FloatArray, copies: int) -> FloatArray:
    """(n - copies, cells, contents) the share of a fetch that having each at hand saved next slot.

    It is by how much the content's value there exceeded that of the one that it competes with.
    """
    reach, held = window.inputs.reach, window.placement > 0.5
    later = stakes(window.inputs)[..., None] / (1 + np.exp(-judged[:, 1]))
    value = np.exp(judged[:, 0]) + later - reach.storage[:, None, None]
    net, sizes = value - reach.fetch[..., None] * (1 - reach.at_hand), reach.sizes[:, None]
    best_out = np.where(held | (sizes == 0), 0, net).max(axis=2, keepdims=True).clip(0)
    worst_in = np.where(held, net, np.inf).min(axis=2, keepdims=True)
    rooms = np.zeros(held.shape[:2], F)
    rooms[:, : reach.rooms.shape[1]] = reach.rooms
    fits = (held * sizes).sum(axis=2, keepdims=True) + sizes <= rooms[..., None] + 1e-4
    level = np.where(held, np.minimum(best_out, worst_in), np.where(fits, 0, worst_in))
    return np.asarray(((value - level) / (reach.fetch[..., None] + 1e-9)).clip(0, 1)[copies:], F)


def _through_rounds(
    window: Window,
    drives: Drives,
    weights: Layers,
    last: FloatArray,
    stays: FloatArray,
    copies: int,
) -> tuple[list[FloatArray], FloatArray]:
    """Carry the rewards back through the rounds, and from each slot to the placement before it.

    Args:
        last: (copies, cells, contents) the share of a fetch that the last placement is worth later.
        stays: (n, cells, contents) 1 where a placement lasts into the next slot.

    Returns:
        The cost's slopes in the drives and the layers, and the share of a fetch that each placement
        but the last proved to be worth.
    """
    inputs, reach = window.inputs, window.inputs.reach
    money = inputs.units[:, None, None] * reach.sizes[:, None]
    at_stake = money * stakes(inputs)[..., None]
    fetching = money * reach.fetch[..., None] * (window.placement > reach.at_hand + 1e-5)
    slopes = money * reach.storage[:, None, None] - window.savings[:, 1] + fetching
    found = Drives(*map(np.zeros_like, drives)), Layers(*map(np.zeros_like, weights))
    worth = np.empty_like(slopes)
    worth[-copies:] = last * at_stake[-copies:]
    for at in reversed(range(len(slopes))):
        own = slopes[at] - worth[at]
        of_free = place_back(reach, drives, weights, at, own, *found) - fetching[at]
        if at >= copies:  # Where a miss brought the rest, holding more leaves no more at hand.
            own += of_free * (reach.at_hand[at] == reach.held[at])
            most = at_stake[at - copies]
            worth[at - copies] = (-DISCOUNT * own * stays[at - copies]).clip(-2 * most, 3 * most)
    return [*found[0], *found[1]], (worth / (at_stake + 1e-20))[:-copies]


def loss(network: Network, window: Window, reader: Any, before: FloatArray, cost: float) -> Tensor:
    """What to descend. `before` are the observations acted on, and `cost` a slot's mean cost."""
    config, inputs, reach = reader.config, window.inputs, window.inputs.reach
    weights, copies = dict(network.named_parameters()), reader.copies
    encoded, after = encode(weights, _tensors(inputs)), reader.layout.views(window.after)
    open_: Any = _Gather.apply(encoded.demand, reach, window.placement)
    alone: Any = _Gather.apply(encoded.demand, reach, np.zeros_like(window.placement))
    bars = torch.from_numpy(find_bars(*_arrays([open_]), reach.rooms))[..., None]
    heard, held = (open_ + QUIET).log(), window.placement if config.coded else reach.held
    heard = [
        heard,
        (heard - bars).clamp(-4, 4).detach(),
        (alone + QUIET).log(),
        torch.from_numpy(held),
    ]
    judged = network.judge(encoded.known.flatten(2), torch.stack(heard, 1).flatten(2))
    judged = judged.view(len(held), 2, *held.shape[1:]).clamp(-LOGIT_LIMIT, LOGIT_LIMIT)

    counted = (reach.sizes[:, None] > 0) & (np.arange(held.shape[1]) < config.num_deciding)[:, None]
    # Contents that any policy would hold need no exact value.
    weight = torch.from_numpy(counted) / (1 + open_.detach() / (3 * bars.exp()))
    money = inputs.units[:, None, None] * np.maximum(reach.sizes[:, None], 1e-9)
    saved, now = torch.from_numpy(window.savings[:, 0] / money), judged[:, 0]
    scale = (weight * (saved.abs() + now.detach().exp())).sum() / 2 + 1e-9
    total = (weight * (now.exp() - saved * now)).sum() / scale

    stays = (after["replaced"][:, None] == 0) & counted
    if "time_left" in after:
        stays = stays & (after["time_left"][:, None] < 1)
    values = judged.detach().numpy()
    if config.coded:
        drives = encoded.drives._replace(toll=encoded.drives.toll * torch.from_numpy(window.jitter))
        tensors, last = [*drives, *layers(weights)], 1 / (1 + np.exp(-values[-copies:, 1]))
        given = _arrays(tensors)
        slopes, target = _through_rounds(
            window, Drives(*given[:4]), Layers(*given[4:]), last, stays, copies
        )
        acting = sum(
            (each * torch.from_numpy(slope)).sum()
            for each, slope in zip(tensors, slopes, strict=True)
        )
        total = total + ACTING_WEIGHT / (cost * len(held)) * acting
        near = (window.placement > 0)[:-copies] + F(0.02)
    else:
        seen = reader.layout.views(before) | {"requests": after["requests"]}
        crossing = _would_cross(seen, window, config, reader.fixed.request_unit)
        target = _kept_whole(window, values, copies) * (stays * (1 - crossing))[:-copies]
        near = ((open_.detach() / bars.exp()).clamp(max=1).numpy() + window.placement)[:-copies]
    near = torch.from_numpy((near * counted[:-copies]).astype(F))
    errors = binary_cross_entropy_with_logits(
        judged[:-copies, 1], torch.from_numpy(target.astype(F)), near, reduction="sum"
    )
    return torch.add(total, LATER_WEIGHT * errors / (near.sum() + 1e-9))
