"""The graph network in plain torch, on dense matrices, for one observation at a time."""

import torch

from zoo.networks.graph.decision import STEP
from zoo.networks.graph.inputs import describe_all


def layer(weights, drive, first, second):
    a, b, c, d = weights.T[..., None, None]
    hidden = (drive + a * first + b * second).relu()
    return (c * hidden).sum(0), (d * hidden).sum(0)


def fit(scores, sizes, capacity):
    """Bisection finds which entries lie between 0 and 1. The level then has a closed form."""
    if not capacity:
        return scores * 0 - 1
    level, low, high = 0.0, 0.0, 1e3
    if scores.clamp(0, 1) @ sizes > capacity:
        for _ in range(60):
            middle = (low + high) / 2
            too_much = (scores - middle).clamp(0, 1) @ sizes > capacity
            low, high = (middle, high) if too_much else (low, middle)
        full, inside = scores >= high + 1, (scores > high) & (scores < high + 1)
        level = (sizes[full].sum() + scores[inside] @ sizes[inside] - capacity) / sizes[
            inside
        ].sum()
    return torch.where(sizes > 0, scores - level, -1.0)


def action(network, shape, observation):
    arrays = describe_all(shape, observation[None])
    pairs, held, cells, links, share, sizes, capacities, _ = (
        torch.tensor(a[0]).double() for a in arrays
    )
    encoder, drive, link, user, cell = (each.double() for each in network.parameters())
    drive = drive @ torch.cat([pairs, (encoder @ pairs).relu()])
    to_users, to_cells, direct = drive.view(-1, shape.cells, shape.contents).split(len(user))
    linked = (cells[..., None] == torch.arange(shape.cells)).double()
    gates = (linked * ((1 + links @ link).relu() * share[:, None])[..., None]).sum(1)
    placement = held = held.view(shape.cells, -1)
    user_memory = cell_memory = 0
    for _ in range(network.rounds):
        covered = linked.sum(1) @ placement
        message, user_memory = layer(user, linked[:, 0] @ to_users, covered, user_memory)
        heard = gates.T @ message
        change, kept = layer(cell, to_cells, heard, cell_memory)
        wanted = placement + STEP * (direct[0] + heard + change)
        scores = torch.stack([fit(w, sizes, c) for w, c in zip(wanted, capacities, strict=True)])
        placement = scores.clamp(0, 1)
        cell_memory = kept + (placement - held) / STEP
    return 2 * scores[: shape.deciding].flatten() - 1
