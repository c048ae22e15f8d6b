"""The spaces of observations and actions, and the check of an action against its space."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.model import Choice, Continuous
from cache_envs.views.origin import Origin


class LayoutBox(spaces.Box):
    """A `Box` that carries its `layout`, since the space is all that a policy network is given.

    A network that reads the layout's units sets `pinned`. The space then differs from one with
    other units, so that Stable-Baselines3 refuses to load the network there as it was saved.
    """

    layout: Layout
    pinned = False

    def __eq__(self, other: object) -> bool:
        strict = isinstance(other, LayoutBox) and (self.pinned or other.pinned)
        same_units = not strict or self.layout.parts == vars(other)["layout"].parts
        return same_units and super().__eq__(other)

    def __repr__(self) -> str:
        cure = (
            "for other sizes, load with custom_objects={'observation_space': env.observation_space}"
        )
        return super().__repr__() + (f" [pinned to its settings; {cure}]" if self.pinned else "")


def observation_space(layout: Layout, origin: Origin | None = None) -> spaces.Box:
    space = LayoutBox(*layout.bounds(), dtype=np.float32)
    vars(space).update(layout=layout, origin=origin)
    return space


class ActionBox(spaces.Box):
    """A `Box` from -1 to 1. The general `sample` takes longer than a step of the environment."""

    def sample(self, mask: None = None, probability: None = None) -> FloatArray:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        return self.np_random.random(self.shape, np.float32) * 2 - 1


def _as_int8(mask: Any) -> Any:
    return mask.astype(np.int8) if getattr(mask, "dtype", None) == np.bool_ else mask


class ActionDiscrete(spaces.Discrete):
    """A `Discrete` whose `sample` also takes the booleans that `action_masks` gives."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(_as_int8(mask), probability)


class ActionMultiDiscrete(spaces.MultiDiscrete):
    """The same for a batch, whose masks may be one array."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(None if mask is None else tuple(map(_as_int8, mask)), probability)


def action_space(action: Continuous | Choice, origin: Origin | None = None) -> spaces.Space[Any]:
    space: spaces.Space[Any]
    if isinstance(action, Choice):
        space = ActionDiscrete(action.size)
    else:
        space = ActionBox(-1.0, 1.0, (action.size,), np.float32)
    vars(space)["origin"] = origin
    return space


def check_actions(action: Continuous | Choice, given: Any, batch: tuple[int, ...]) -> Any:
    """Actions with the leading shape `batch`, as the array that a model takes, or an error."""
    try:
        actions = np.asarray(given)
    except ValueError:
        raise InputError("the action has rows of different lengths; give one array") from None
    if actions.dtype.kind not in "fiub":
        raise InputError(f"the action must hold numbers, not {actions.dtype.name} values")
    shape = batch if isinstance(action, Choice) else (*batch, action.size)
    if actions.shape != shape:
        raise InputError(
            f"the action has shape {actions.shape}; it must have shape {shape}, as action_space has"
        )
    if isinstance(action, Choice):
        whole = actions.dtype.kind != "f" or (actions == np.floor(actions)).all()
        least, most = (actions.item(at) for at in (actions.argmin(), actions.argmax()))
        if not (whole and least >= 0 and most < action.size):
            raise InputError(f"the action must be a whole number from 0 to {action.size - 1}")
        return actions.astype(np.int64).reshape(-1)
    if actions.dtype.kind == "f" and math.isnan(actions.item(actions.argmax())):
        raise InputError("the action contains NaN; check whether the policy has diverged")
    if actions.dtype != np.float32 or not actions.flags.carray:
        actions = np.clip(actions, -1.0, 1.0).astype(np.float32, order="C")
    return actions.reshape(-1, action.size)
