"""A network for `actions="swap"` whose rows share weights. It is plain torch, trained with Adam."""

import torch
from pydantic import Field
from torch import Tensor, nn

from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.models.small_cell.observe.shortlist import CELL_PARTS, HELD, ROW_PARTS
from cache_envs.settings import Settings
from zoo.networks.masked import CLOSED_VALUE
from zoo.networks.plain import PlainDQNPolicy, PlainPolicy


def leaving(size: Tensor, room: Tensor) -> Tensor:
    """(n, HELD, OFFERED, HELD) 1 for the rows that a swap evicts: its own, and more if needed."""
    own, held = torch.eye(HELD, device=size.device)[:, None], size[:, :HELD]
    lacking = size[:, None, HELD:] - held[:, :, None] - room[:, None, None]
    others = held[:, None, None] * (1 - own)
    return own.maximum(lacking[..., None] > others.cumsum(dim=3) - others + 1e-4)


class RowNetwork(nn.Module):
    """Gives each action's advantage over keeping the cache, and the value of the shortlist."""

    def __init__(self, layout: Layout, width: int = 32) -> None:
        super().__init__()
        if "closed" not in layout.parts:
            raise InputError('the rows network reads the shortlist of swaps; set actions="swap"')
        self.layout = layout
        self.row = nn.Linear(len(ROW_PARTS), width)
        self.cell = nn.Linear(len(CELL_PARTS) + 1, width)
        self.own, self.context = nn.Linear(width, width), nn.Linear(width, width)
        self.evict, self.admit, self.value = (nn.Linear(width, 1) for _ in range(3))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        seen, count = self.layout.views(observations), len(observations)
        seen = {name: part * self.layout.parts[name].unit for name, part in seen.items()}
        rows = torch.stack([seen[name] for name in ROW_PARTS], dim=2)
        cell = torch.cat([seen[name].reshape(count, -1) for name in CELL_PARTS], dim=1)
        rows = (self.row(rows) + self.cell(cell)[:, None]).relu()
        rows = (self.own(rows) + self.context(rows.mean(dim=1, keepdim=True))).relu()
        size = (1 + seen["size"]) / (1 - seen["size"]) * (1 - seen["empty"])
        lost = size[:, :HELD] * self.evict(rows[:, :HELD])[..., 0]
        gained = size[:, HELD:] * self.admit(rows[:, HELD:])[..., 0]
        gone = leaving(size, seen["room"] / (1 - seen["room"]))
        swaps = gained[:, None] - (gone * lost[:, None, None]).sum(dim=3)
        swaps = swaps.masked_fill(seen["closed"] > 0, CLOSED_VALUE).flatten(1)
        return nn.functional.pad(swaps, (1, 0)), self.value(rows.mean(dim=1))


class RowSettings(Settings):
    width: int = Field(32, ge=2)


class RowPolicy(PlainPolicy):
    """For PPO and A2C, as in `PPO(RowPolicy, env)`. It never takes a closed swap."""

    network_type, settings_type = RowNetwork, RowSettings


class RowDQNPolicy(PlainDQNPolicy):
    """For DQN, as in `DQN(RowDQNPolicy, env)`."""

    network_type, settings_type = RowNetwork, RowSettings
