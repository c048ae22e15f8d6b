"""Whole contents: the cells take turns, and each holds the contents of highest learned value."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, with_fixed_types
from cache_envs.models.small_cell.cost.placing import fetch_whole
from zoo.networks.generalist.critic import Critic
from zoo.networks.generalist.encoder import Encoded
from zoo.networks.generalist.graph import Graph
from zoo.networks.generalist.inputs import Inputs
from zoo.networks.generalist.reach import Reach

TURNS = 3
"""The most for each cell. It passes if no cache near it has changed."""


class TurnState(NamedTuple):
    """As in `Inputs` and `Graph`. Only the first three change."""

    placement: FloatArray
    lack: FloatArray
    """(nodes, contents)"""
    changed_at: IntArray
    """(nodes,) the last turn in which one of its caches changed."""
    at_stake: FloatArray
    node_by_cell: IntArray
    cell_starts: IntArray
    held: FloatArray
    at_hand: FloatArray
    sizes: FloatArray
    capacity: FloatArray
    fetch_limit: FloatArray


@with_fixed_types
@compiled
def _savings(state: TurnState, cells: IntArray, since: int) -> tuple[IntArray, FloatArray]:
    """Those `cells` near which a cache has changed after turn `since`, and their `Graph.saving`."""
    due, saving = np.full(len(cells), since < 0), np.zeros_like(state.held[: len(cells)])
    for i, cell in enumerate(cells):
        nodes = state.node_by_cell[state.cell_starts[cell] : state.cell_starts[cell + 1]]
        due[i] |= (state.changed_at[nodes] > since).any()
        for node in nodes[: len(nodes) * due[i]]:
            at_stake, lack, own = state.at_stake[node], state.lack[node], state.placement[cell]
            for j in range(len(own)):
                saving[i, j] += at_stake[j] * max(lack[j] + own[j], np.float32(0))
    return cells[due], saving[due]


@with_fixed_types
@compiled
def _choose(state: TurnState, cells: IntArray, wishes: FloatArray, turn: int) -> None:
    """Place what the environment would make of these cells' actions."""
    for i, cell in enumerate(cells):
        chosen, free = state.held[cell].copy(), state.at_hand[cell] - state.held[cell]
        limits = np.float64(state.capacity[cell, 0]), np.float64(state.fetch_limit[cell, 0])
        fetch_whole(chosen, wishes[i], np.empty_like(chosen), free, state.sizes[cell], *limits)
        for j in np.flatnonzero(chosen != state.placement[cell]):
            for node in state.node_by_cell[state.cell_starts[cell] : state.cell_starts[cell + 1]]:
                state.lack[node, j] += state.placement[cell, j] - chosen[j]
                state.changed_at[node] = turn
        state.placement[cell] = chosen


def take_turns(critic: Critic, inputs: Inputs, encoded: Encoded, reach: Reach) -> Tensor:
    """The (cells, contents) placement. In a turn, the same cell of every network chooses."""
    graph, cells = Graph(reach, inputs.held.device), reach.audience.shape[1]
    at_stake, lack = graph.at_stake(encoded.demand), 1 - graph.to_nodes(inputs.held)
    fixed = inputs.held, inputs.at_hand, inputs.sizes, inputs.capacity, inputs.fetch_limit
    edges = graph.node_by_cell, graph.cell_starts
    parts = inputs.held.clone(), lack, torch.zeros_like(graph.home), at_stake, *edges, *fixed
    state = TurnState._make(each.cpu().numpy() for each in parts)
    known = graph.to_cells(at_stake), inputs.held, encoded.for_critic, inputs.capacity
    price = inputs.storage_price + inputs.fetch_price * (1 - inputs.at_hand)

    deciding = int(inputs.decides[:cells].sum())
    for turn in range(TURNS * deciding):
        due, saving = _savings(
            state, np.arange(turn % deciding, len(price), cells), turn - deciding
        )
        if len(due):
            rows = torch.as_tensor(due, device=price.device)
            *given, next_price, own_price, audience = (
                each.index_select(0, rows)
                for each in (*known, inputs.next_fetch_price, price, inputs.audience)
            )
            net = critic(price.new_tensor(saving), *given).worth(next_price) - own_price
            _choose(state, due, (net / (net.abs() + audience)).cpu().numpy(), turn)
    return price.new_tensor(state.placement)
