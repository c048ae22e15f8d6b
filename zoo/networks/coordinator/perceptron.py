"""The small network that is applied at every cell, link or content."""

import torch
from torch import Tensor, nn


class Perceptron(nn.Module):
    """One hidden layer, applied at every entry of a list of tensors. It starts as the constant 0.

    Channels come first, since torch is several times slower along a short last axis.
    """

    def __init__(self, inputs: int, width: int, outputs: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(inputs, width)
        self.out = nn.Parameter(torch.zeros(outputs, width))
        self.direct = nn.Parameter(torch.zeros(outputs, inputs))
        self.bias = nn.Parameter(torch.zeros(outputs, 1))

    def forward(self, channels: list[Tensor]) -> Tensor:
        stacked = torch.stack(torch.broadcast_tensors(*channels))  # type: ignore[no-untyped-call]
        flat = stacked.flatten(1)
        hidden = torch.addmm(self.hidden.bias.unsqueeze(1), self.hidden.weight, flat).relu_()
        out = torch.addmm(torch.addmm(self.bias, self.direct, flat), self.out, hidden)
        return out.view(-1, *stacked.shape[1:])
