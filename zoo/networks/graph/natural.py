"""Natural gradients for the graph network, which has few enough weights for a full matrix.

Some directions of the weights change the actions a hundred times more than others, and Adam, which
scales each weight alone, crawls along the rest. The curvature that tells them apart comes from the
network's own gradients on the observations that it met. It needs nothing from the environment.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.func import functional_call

MEMORY, RESHAPE_EVERY = 50, 10
"""In updates."""
DAMPING = 0.03
"""Bounds the step in directions that hardly change the actions. The mean curvature is 1."""
MOMENTUM = 0.9
PARTS = 16
"""Of a batch. The gradient of each is one sample of the curvature."""


def with_weights(network: nn.Module, vectors: Tensor, observations: Tensor) -> Any:
    """The network's output, with its own row of the (batch, weights) for each observation."""
    own = dict(network.named_parameters())
    blocks = vectors.split([each.numel() for each in own.values()], dim=1)
    weights = {name: b.unflatten(1, own[name].shape) for name, b in zip(own, blocks, strict=True)}
    return functional_call(network, weights, observations)


def new_curvature(network: nn.Module) -> dict[str, Tensor]:
    """For an optimiser's state, with which it is saved. `noise @ shaping` is whitened noise."""
    identity = torch.eye(sum(each.numel() for each in network.parameters()))
    return {"step": torch.tensor(0.0), "curvature": 0.01 * identity, "shaping": identity}


def fold_in(state: dict[str, Tensor], gradients: Tensor) -> None:
    """Update the curvature with (samples, weights) gradients of random sums of the actions."""
    scaled = gradients / (gradients.square().sum() / gradients.shape[1] + 1e-12) / MEMORY
    curvature = state["curvature"].to(scaled).addmm(scaled.T, gradients, beta=1 - 1 / MEMORY)
    state["curvature"], state["step"] = curvature, state["step"] + 1
    if state["step"] % RESHAPE_EVERY == 0 and curvature.isfinite().all():
        identity = torch.eye(len(curvature)).to(curvature)
        damped = curvature / curvature.diagonal().mean() + DAMPING * identity
        root = torch.linalg.cholesky_ex(damped).L
        shaping = torch.linalg.solve_triangular(root, identity, upper=False).contiguous()
        # On average the actions change as much as under round noise of the same size.
        state["shaping"] = shaping / (1 - DAMPING * shaping.square().sum() / len(root)).sqrt()


class NaturalAdam(torch.optim.Adam):
    """Natural steps of a fixed length for a `GraphActor`, and Adam for the other parameters."""

    def __init__(self, parameters: Any, actor: Any) -> None:
        super().__init__(parameters)
        self.actor, self.weights = actor, list(actor.network.parameters())
        curvature = new_curvature(actor.network)
        self.state[self.weights[0]] = curvature | {"velocity": 0 * curvature["shaping"][0]}

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        state, parts = self.state[self.weights[0]], self.actor.gradients.tensor_split(PARTS)
        gradients = torch.stack([part.sum(0) for part in parts])
        fold_in(state, gradients)
        shaping = state["shaping"].to(gradients)
        whitened = shaping @ gradients.sum(0)
        direction = whitened / (whitened.square().mean().sqrt() + 1e-20) @ shaping
        state["velocity"] = state["velocity"].to(gradients).lerp(direction, 1 - MOMENTUM)
        moves = state["velocity"].split([each.numel() for each in self.weights])
        for weight, move in zip(self.weights, moves, strict=True):
            weight.sub_(self.param_groups[0]["lr"] * move.view_as(weight))
            weight.grad = None
        return super().step(closure)


def made_natural(optimizer: Any, actor: nn.Module) -> Any:
    if type(optimizer) is not torch.optim.Adam:
        return optimizer
    return NaturalAdam(optimizer.param_groups, actor)
