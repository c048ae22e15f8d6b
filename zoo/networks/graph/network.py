"""A message-passing network over cells, users and contents, with weights shared by them all.

An encoder reads each (cell, content) pair. Then, for a few rounds, each user hears what its cells
hold and answers them, and each cell changes its placement and brings it back within its capacity.
What the messages mean is learned from random weights.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cache_envs.arrays import FloatArray
from cache_envs.compiled import threads
from zoo.networks.graph.decision import Weights, decide
from zoo.networks.graph.gradient import add_gradient, new_room
from zoo.networks.graph.inputs import LINK_CHANNELS, PAIR_CHANNELS, SIGNALS, Shape

PARTS = 16


def as_array(tensor: Tensor) -> FloatArray:
    return np.ascontiguousarray(tensor.detach().cpu().numpy(), np.float32)


def _random(*shape: int) -> nn.Parameter:
    """Small weights, with which a cell changes its placement gently."""
    return nn.Parameter(0.2 / shape[-1] ** 0.5 * torch.randn(shape))


class _Decision(torch.autograd.Function):
    """The compiled kernels as one differentiable step of torch."""

    @staticmethod
    def forward(
        ctx: Any, network: Any, shape: Shape, observations: Tensor, *weights: Tensor
    ) -> Any:
        arrays = Weights(*(as_array(each)[None].copy() for each in weights))
        ctx.network, ctx.arguments = network, (shape, arrays, as_array(observations))
        actions = decide(shape, arrays, network.rounds, as_array(observations))
        return torch.as_tensor(actions, device=observations.device)

    @staticmethod
    def backward(ctx: Any, action_gradient: Tensor) -> Any:
        network, (_, weights, _) = ctx.network, ctx.arguments
        gradients = network.find_gradients(*ctx.arguments, as_array(action_gradient))
        network.gradients = torch.as_tensor(gradients, device=action_gradient.device)
        totals = zip(
            network.gradients.sum(0).split([w.size for w in weights]), weights, strict=True
        )
        return None, None, None, *(total.view(each.shape[1:]) for total, each in totals)


class GraphNetwork(nn.Module):
    """`Weights` describes the parameters.

    Args:
        hidden: units in the encoder.
        width: units at each user and at each cell.
        rounds: rounds of messages in one decision, all with the same weights.
        signals: `day` or `age` adds those parts of the observation to its inputs.
    """

    def __init__(self, hidden: int, width: int, rounds: int, signals: str = "none") -> None:
        super().__init__()
        self.rounds = rounds
        self.gradients = torch.empty(0)
        """`find_gradients` of the last backward pass."""
        self.encoder = _random(hidden, channels := PAIR_CHANNELS + SIGNALS[signals])
        self.drive = _random(2 * width + 1, channels + hidden)
        self.link = _random(LINK_CHANNELS)
        self.user, self.cell = _random(width, 4), _random(width, 4)

    def forward(self, shape: Shape, observations: Tensor) -> Any:
        """(batch, actions), before they are clipped to between -1 and 1."""
        decision: Any = _Decision
        return decision.apply(self, shape, observations, *self.parameters())

    def find_gradients(
        self, shape: Shape, weights: Weights, seen: FloatArray, action_gradient: FloatArray
    ) -> FloatArray:
        """(parts, parameters) the gradient by the weights, summed over each part of a batch."""
        parts = min(len(seen), PARTS)
        gradients = Weights(*(np.zeros((parts, *each.shape[1:]), np.float32) for each in weights))

        def some(first: int, stop: int) -> None:
            room = new_room(shape, weights, self.rounds)
            for part in range(first, stop):
                rows = slice(part * len(seen) // parts, (part + 1) * len(seen) // parts)
                out = Weights(*(each[part : part + 1] for each in gradients))
                add_gradient(shape, weights, room, seen[rows], action_gradient[rows], out)

        threads.run(some, threads.split(parts, len(seen) // parts * shape.users * shape.contents))
        return np.hstack([each.reshape(parts, -1) for each in gradients])

    def unflatten(self, vectors: Any) -> Weights:
        """The weights in (sets, parameters) vectors, in the order of `parameters()`."""
        shapes = [each.shape for each in self.parameters()]
        blocks = np.split(vectors, np.cumsum([shape.numel() for shape in shapes])[:-1], axis=1)
        return Weights(
            *(
                np.ascontiguousarray(block, np.float32).reshape(len(vectors), *shape)
                for block, shape in zip(blocks, shapes, strict=True)
            )
        )
