"""From any layout to features of each (player, content) pair."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import torch
from gymnasium import Space
from pydantic import Field, PositiveInt
from torch import Tensor

from cache_envs.errors import InputError, unknown
from cache_envs.settings import Settings
from zoo.networks.base import layout_of

Axes = Literal["players", "contents"]

_KNOWN: dict[str, Axes | None] = {
    **dict.fromkeys(("mean_popularity", "popularity", "share", "sizes"), "contents"),
    **dict.fromkeys(("copies", "rank", "replaced", "time_left"), "contents"),
    **dict.fromkeys(("audience", "cache_costs", "capacities", "macro", "order"), "players"),
    **dict.fromkeys(("radio_rate", "residents"), "players"),
    **dict.fromkeys(("coverage", "link_cells", "link_rates", "arrived", "user_requests"), None),
}
"""What a shape cannot tell when two sizes happen to be equal. None is a part that is never read."""


class PairSettings(Settings):
    """The keyword arguments that the pair policies add to those of Stable-Baselines3."""

    width: PositiveInt = 16
    parts: tuple[str, ...] | None = Field(None, min_length=1)
    """The parts to read. By default, all that broadcast to (players, contents)."""
    axes: dict[str, Axes] = Field(default_factory=dict)
    """What a part runs over, where there are as many players as contents."""


def _pair_shape(shapes: Sequence[tuple[int, ...]], actions: Space[Any]) -> tuple[int, ...]:
    """(players, contents), or (contents,) for one player: the first part as large as the action."""
    for shape in shapes:
        if len(shape) in (1, 2) and (math.prod(shape),) == actions.shape:
            return shape
    raise InputError(
        "the pairs network needs a continuous action with one number for each entry of some part "
        "of the observation; use the mlp network here"
    )


class PairFeatures:
    """Two channels for each part. Their number is the same at any size."""

    def __init__(self, observations: Space[Any], actions: Space[Any], settings: PairSettings):
        self.layout, self.settings = layout_of(observations), settings
        self._pairs = _pair_shape([part.shape for part in self.layout.parts.values()], actions)
        self.players, self.contents = (1, *self._pairs)[-2:]
        self._shapes = {name: shape for name in self.layout.parts if (shape := self._fit(name))}
        self.names = list(settings.parts or self._shapes)
        for name in (*self.names, *settings.axes):
            if name not in self._shapes:
                raise unknown("part for the pairs network,", name, self._shapes)
        self.channels = 2 * len(self.names)

    def _fit(self, name: str) -> tuple[int, int] | None:
        """The shape from which a part broadcasts to (players, contents), if it does.

        Where one player also sees its neighbours' rows, its own is the first, and alone is read.
        """
        shape, players, contents = self.layout.parts[name].shape, self.players, self.contents
        axes = self.settings.axes.get(name, _KNOWN.get(name, "unknown"))
        # Beside links, `share` runs over users.
        if axes is None or (name == "share" and "link_cells" in self.layout.parts):
            return None
        if len(self._pairs) == 1 and (axes == "players" or shape[1:] == self._pairs):
            return (1, contents) if shape[1:] else (1, 1)
        if shape == self._pairs:
            return players, contents
        if shape == ():
            return 1, 1
        if len(self._pairs) == 1 or shape not in ((players,), (contents,)):
            return None
        if players != contents:
            return (players, 1) if shape == (players,) else (1, contents)
        if axes not in ("players", "contents"):
            raise InputError(
                f"the part {name!r} could run over the {players} players or the contents; "
                f"say which in the network's settings, as in axes = {{{name} = 'players'}}"
            )
        return (players, 1) if axes == "players" else (1, contents)

    def __call__(self, observation: Tensor) -> Tensor:
        """(channels, batch, players, contents) from (batch, size)."""
        views, batch = self.layout.views(observation), len(observation)
        seen = {
            name: views[name].reshape(batch, -1, columns)[:, :rows]
            for name, (rows, columns) in self._shapes.items()
        }
        channels = []
        for name in self.names:
            size, sign = seen[name].abs(), seen[name].sign()
            channels += [3 * sign * size.log1p() - 1, 2 * sign * size.sqrt() - 1]
        shape = batch, self.players, self.contents
        return torch.stack([channel.expand(shape) for channel in channels])
