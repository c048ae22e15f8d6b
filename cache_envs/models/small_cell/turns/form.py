"""The forms of action on a shortlist, and how to tell one from a model's spaces."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import unknown
from cache_envs.layout import Layout
from cache_envs.model import Choice, Continuous
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import prices
from cache_envs.models.small_cell.observe.central import units
from cache_envs.models.small_cell.observe.shortlist import (
    CLOSED,
    HELD,
    OFFERED,
    ROWS,
    shortlist_parts,
)

ACTIONS: dict[str, Choice | Continuous] = {
    "swap": Choice(1 + HELD * OFFERED),
    "top-k": Continuous(ROWS),
}


@dataclass(frozen=True)
class Form:
    actions: str
    turns: int | None = None
    """A cell's moves in a slot, if they are not left to `turns_under`."""
    together: bool = False
    """Whether all cells move at once, as players do, or one after another."""

    def __post_init__(self) -> None:
        if self.actions not in ACTIONS:
            raise unknown("form of action on a shortlist,", str(self.actions), ACTIONS)

    @property
    def action(self) -> Choice | Continuous:
        return ACTIONS[self.actions]

    @property
    def layout(self) -> "Shortlist":
        return Shortlist(self)

    def turns_under(self, config: SmallCellConfig) -> int:
        """By default, enough to fill a cache in `HELD` slots, if so much can reach it in one.

        Contents that expire must be replaced too.
        """
        inflow = prices(config).fetch_limit + units(config).requests
        room = config.cache_capacities[: config.num_deciding].max()
        expiring = room / config.lifetime_slots if config.lifetime_slots else 0
        usual = math.ceil(min(room / HELD + expiring, inflow))
        return config.turns or self.turns or usual


class Shortlist(Layout):
    """It travels in a saved model's observation space, and so tells that model's `form`."""

    def __init__(self, form: Form) -> None:
        super().__init__(**shortlist_parts(form.actions == "swap"))
        self.form = form


def form_in(config: Any, together: bool = False) -> Form | None:
    """What an environment's settings ask for, or None for its plain action."""
    if isinstance(config, SmallCellConfig) and config.actions != "fractions":
        return Form(config.actions, config.turns, together)
    return None


def form_of(policy: Any) -> Form | None:
    """The form that a policy's `actions` names, or its spaces show, also with stacked frames."""
    if isinstance(named := getattr(policy, "actions", None), str) and named in ACTIONS:
        return Form(named, together=getattr(policy, "players", None) is True)
    seen, acts = (getattr(policy, f"{each}_space", None) for each in ("observation", "action"))
    if layout := getattr(seen, "layout", None):
        return layout.form if isinstance(layout, Shortlist) else None
    if origin := getattr(acts, "origin", None):
        found: Form | None = origin.form
        return found
    size = math.prod(getattr(seen, "shape", None) or [1])
    for form in map(Form, ACTIONS):
        own = getattr(acts, "n", None), getattr(acts, "shape", None)
        is_choice, count = isinstance(form.action, Choice), form.action.size
        if own == ((count, ()) if is_choice else (None, (count,))) and not size % form.layout.size:
            return form
    return None


def open_swaps(shortlists: FloatArray) -> BoolArray:
    """(..., actions) which are open. Action 0 keeps the cache, and always is."""
    mask: BoolArray = np.asarray(shortlists)[..., CLOSED - 1 :] == 0
    mask[..., 0] = True
    return mask
