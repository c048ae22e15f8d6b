"""A few slots of play, and the gradient that their marginal rewards give."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import expit

from cache_envs.arrays import BoolArray, FloatArray
from zoo.networks.generalist.critic import LIMIT, QUIET, value_all, value_back
from zoo.networks.generalist.encoder import Encoded, empty, encode_back
from zoo.networks.generalist.inputs import DISCOUNT, Inputs, Reader
from zoo.networks.generalist.reach import gather
from zoo.networks.generalist.rounds import Drives, Layers, place_back
from zoo.networks.generalist.weights import Weights

F = np.float32
WIDTHS = 1.0, 0.02
"""Of the two rewards: for all of a content against none, and for a little more against less."""
ACTING_WEIGHT = 5.0
"""Of a coded placement's own cost, beside the critic's two errors."""
REALISED = 0.2
"""The weight of the rewards themselves in that cost. The rest is the critic's estimate of them."""
Group = TypeVar("Group", bound=tuple[Any, ...])


class Window(NamedTuple):
    """Every array's first axis runs over the copies, slot after slot."""

    before: FloatArray
    """(n, size) the observations."""
    inputs: Inputs
    encoded: Encoded
    placement: FloatArray
    savings: FloatArray
    """(n, widths, cells, contents)"""
    after: FloatArray


def joined(groups: Sequence[Group]) -> Group:
    """Named groups of arrays, end to end."""
    kind: Any = type(groups[0])
    parts = zip(*groups, strict=True)
    whole: Group = kind(
        *(joined(p) if isinstance(p[0], tuple) else np.concatenate(p) for p in parts)
    )
    return whole


def would_cross(window: Window, reader: Reader) -> FloatArray:
    """(n, cells, contents) the chance that a miss would have brought it, had the cell lacked it."""
    config, placement = reader.config, window.placement
    links = np.rint(reader.layout.views(window.before)["link_cells"] * config.num_caches)
    others, copies = links[..., 1 : config.max_links].astype(np.int64), np.arange(len(links))
    lacking = np.ones((*links.shape[:2], placement.shape[2]), np.bool_)
    for cells in np.moveaxis(others, 2, 0):
        lacking &= (placement[copies[:, None], cells] < 0.5) | (cells < 0)[..., None]
    lives = (links[:, None, :, 0] == np.arange(config.num_caches)[:, None]).astype(F)
    share = lives @ lacking.astype(F) / np.maximum(lives.sum(axis=2, keepdims=True), 1)
    asked = np.rint(reader.layout.views(window.after)["requests"] * reader.fixed.request_unit)
    return np.asarray(1 - (1 - share) ** asked, F)


def saved_at_hand(window: Window, now: FloatArray, later: FloatArray) -> FloatArray:
    """(n, cells, contents) the share of a fetch that having each whole content at hand saved.

    It is by how much its value exceeded that of the content that it competes with.
    """
    reach, held = window.inputs.reach, window.placement > 0.5
    value = now + window.inputs.stakes[..., None] * later - reach.storage[:, None, None]
    net, sizes = value - reach.fetch[..., None] * (1 - reach.at_hand), reach.sizes[:, None]
    best_out = np.where(held | (sizes == 0), 0, net).max(axis=2, keepdims=True).clip(0)
    worst_in = np.where(held, net, np.inf).min(axis=2, keepdims=True)
    rooms = np.zeros(held.shape[:2], F)
    rooms[:, : reach.rooms.shape[1]] = reach.rooms
    fits = (held * sizes).sum(axis=2, keepdims=True) + sizes <= rooms[..., None] + 1e-4
    level = np.where(held, np.minimum(best_out, worst_in), np.where(fits, 0, worst_in))
    return np.asarray(((value - level) / (reach.fetch[..., None] + 1e-9)).clip(0, 1), F)


def expected_savings(window: Window, factors: FloatArray) -> FloatArray:
    """(n, cells, contents) the reward for a little more of each content, as the critic expects it.

    Args:
        factors: the critic's value of a whole content, over its message.
    """
    reach, placement, demand = window.inputs.reach, window.placement, window.encoded.demand
    low, high = ((placement + F(step)).clip(0, 1) for step in (-WIDTHS[1], WIDTHS[1]))
    less, more = (gather(reach, own, placement, demand, False) for own in (low, high))
    money = window.inputs.units[:, None, None] * reach.sizes[:, None]
    return np.asarray(money * factors * (less - more) / (high - low), F)


def through_rounds(
    window: Window,
    layers: Layers,
    saved: FloatArray,
    last: FloatArray,
    stays: BoolArray,
    weight: float,
    found: tuple[Drives, Layers],
) -> FloatArray:
    """Carry the rewards back through the rounds, and from each slot to the placement before it.

    Args:
        last: (copies, cells, contents) the share of a fetch that the last placement is worth later.
        stays: (n, cells, contents) whether a placement lasts into the next slot.
        found: is given `weight` times the gradients of the cost.

    Returns:
        The share of a fetch that each placement but the last proved to be worth.
    """
    inputs, reach, copies = window.inputs, window.inputs.reach, len(last)
    money = F(weight) * inputs.units[:, None, None] * reach.sizes[:, None]
    at_stake = money * inputs.stakes[..., None]
    fetching = money * reach.fetch[..., None] * (window.placement > reach.at_hand + 1e-5)
    gradients = money * reach.storage[:, None, None] - F(weight) * saved + fetching
    worth = np.empty_like(gradients)
    worth[-copies:] = last * at_stake[-copies:]
    for at in reversed(range(len(gradients))):
        own = gradients[at] - worth[at]
        of_free = place_back(reach, window.encoded.drives, layers, at, own, *found) - fetching[at]
        if at >= copies:  # Where a miss brought the rest, holding more leaves no more at hand.
            own += of_free * (reach.at_hand[at] == reach.held[at])
            most = at_stake[at - copies]
            worth[at - copies] = (-DISCOUNT * own * stays[at - copies]).clip(-2 * most, 3 * most)
    return np.asarray(worth / (at_stake + F(1e-20)))[:-copies]


def gradient(
    w: Weights, window: Window, reader: Reader, copies: int, cost: float, steer: bool
) -> Weights:
    """What to descend. `cost` is about that of one of these slots."""
    config, (_, inputs, encoded, placement, _, _) = reader.config, window
    reach, found, gradients = inputs.reach, Weights(*map(np.zeros_like, w)), empty(w, inputs)
    held = placement if config.coded else reach.held
    valued = value_all(reach, placement, held, encoded.demand, encoded.known, w.inner, w.outer)
    now, later = np.exp(valued.out[:, :, 0]), expit(valued.out[:, :, 1])
    strength, errors = np.exp(valued.features[:, :, 1]), np.zeros_like(valued.out)
    deciding = np.arange(config.num_caches) < config.num_deciding
    counted = (reach.sizes[:, None] > 0) & deciding[:, None]

    # The gradient of a Poisson deviance. Contents that any policy would hold need no exact value.
    weight: FloatArray = counted / (1 + strength / 3)
    saved = window.savings[:, 0] / (inputs.units[:, None, None] * reach.sizes[:, None] + F(1e-20))
    weight /= np.vdot(weight, np.abs(saved) + now) / 2 + 1e-9
    errors[:, :, 0], message = weight * (now - saved), np.exp(valued.features[:, :, 0])
    direct = (weight * (1 - (saved + QUIET) / message)).astype(F)

    after = reader.layout.views(window.after)
    stays = counted & ((after["replaced"] == 0) & (after.get("time_left", 0) < 1))[:, None]
    if config.coded:
        layers, given = (
            Layers(w.nodes, w.cells),
            (gradients.drives, Layers(found.nodes, found.cells)),
        )
        acting = ACTING_WEIGHT / ((cost + 0.1) * len(held))
        rewards = expected_savings(window, now / message)
        rewards += REALISED * (window.savings[:, 1] - rewards)
        target = through_rounds(window, layers, rewards, later[-copies:], stays, acting, given)
        weight = (placement > 0) + F(0.02)
    else:
        needed = stays * (1 - would_cross(window, reader))
        target = saved_at_hand(window, now, later)[copies:] * needed[:-copies]
        weight = np.minimum(strength, 1) + placement
    # The gradient of a cross-entropy.
    weight = (weight * counted)[:-copies]
    errors[:-copies, :, 1] = weight * (later[:-copies] - target) / (weight.sum() + 1e-9)

    errors *= (np.abs(valued.out) < LIMIT) | (errors * valued.out > 0)
    layers_of = (w.inner, w.outer), (found.inner, found.outer)
    gradients.demand[:] = value_back(reach, placement, valued, errors, *layers_of, gradients.known)
    gradients.demand[:] += gather(reach, np.zeros_like(placement), placement, direct, True)
    for each in () if steer else gradients.drives:
        each[:] = 0
    encode_back(w, inputs, encoded, gradients, found)
    return found
