"""A start for the coordinating network, by gradient descent on `pathwise.window_loss`."""

from collections.abc import Callable
from typing import Any

import torch
from pydantic import Field
from torch import Tensor

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV
from cache_envs.settings import Settings
from cache_envs.views.episodes import Episodes
from training.evaluation.rollout import Advance
from training.evaluation.seeds import MOST_EPISODES, Purpose, episode_seeds
from training.learning.pathwise import window_loss

SAVE_EVERY = 50
STEPS_PER_UPDATE = 50
LONGEST_GRADIENT = 0.02
EXPLODED = 1.0
"""A longer gradient comes from messages that oscillate. It points nowhere, and is dropped."""
FIRST_SEED = MOST_EPISODES // 2
"""The start takes the later half of a run's training seeds, and the algorithm the earlier."""


class WarmStart(Settings):
    """Gradient descent through the simulator. On a log, it uses synthetic demand."""

    updates: int = Field(600, ge=0)
    """Gradient steps."""
    most_steps: int | None = Field(None, ge=1)
    """A short run gets a short start: at most one update for `STEPS_PER_UPDATE` of these."""
    num_envs: int = Field(16, ge=1, le=1024)
    """Copies of the environment."""
    slots: int = Field(10, ge=1)
    """Slots in one update, through which gradients flow."""
    learning_rate: float = Field(0.008, gt=0)
    """It falls in a straight line to 0."""
    variations: list[dict[str, Any]] = Field([{}], min_length=1)
    """Settings that updates take in turn, over the defaults. An empty one is the user's own."""


def _worlds(config: Any, plan: WarmStart, seed: int, done: int) -> list[Episodes]:
    """One batch a variation. A trace has no true popularity, so the defaults stand in for it."""
    own = {} if config.trace else config.given()
    beyond = config.wired or config.users_change or config.lifetime_slots
    if own and (beyond or not config.observe_misses):
        raise InputError(
            "the pathwise start has no model of wires, roads, tracks, expiry or hidden misses; "
            "use a recipe that learns from reward, such as ppo, es or dqn-swap"
        )
    seeds = episode_seeds(Purpose.TRAINING, seed, MOST_EPISODES)[FIRST_SEED:]
    worlds = []
    for number, changes in enumerate(plan.variations):
        world = Episodes(MAIN_ENV, plan.num_envs, config=changes or own)
        first = (done + number) * plan.num_envs
        world.seed(world.all, [seeds[(first + env) % len(seeds)] for env in world.all])
        world.start(world.all)
        # First episodes are cut to different lengths, so that the batches are out of step.
        world.steps_left -= world.model.horizon * number // len(plan.variations)
        worlds.append(world)
    return worlds


def warm_start(
    policy: Any,
    config: Any,
    seed: int,
    table: dict[str, Any],
    local: bool,
    advance: Advance,
    state: dict[str, Tensor] | None,
    save: Callable[[dict[str, Tensor]], None],
) -> int:
    """Train `policy.network` in place, or go on from a saved `state`. Returns the steps used."""
    plan = WarmStart(**table)
    if plan.most_steps:
        plan = plan.replace(updates=min(plan.updates, plan.most_steps // STEPS_PER_UPDATE))
    if not hasattr(policy, "network"):
        raise InputError("warm_start needs the network `coordinator`; leave it out of the recipe")
    weights = list(policy.network.parameters())
    optimiser = torch.optim.Adam(weights, betas=(0.9, 0.99))
    done = int(state["updates"]) if state else 0
    for name, value in (state or {}).items():
        if name != "updates":
            number, _, field = name.partition(".")
            optimiser.state[weights[int(number)]][field] = value
    worlds = _worlds(config, plan, seed, done)
    advance(done / max(plan.updates, 1))
    for update in range(done, plan.updates):
        world = worlds[update % len(worlds)]
        if not world.steps_left[0]:
            world.start(world.all)
        pace = min((update + 1) / 10, 1) * (1 - update / plan.updates)
        optimiser.param_groups[0]["lr"] = plan.learning_rate * pace
        optimiser.zero_grad()
        slots = min(plan.slots, int(world.steps_left[0]))
        torch.autograd.backward(window_loss(policy.network, world, slots, local))
        if torch.nn.utils.clip_grad_norm_(weights, LONGEST_GRADIENT) < EXPLODED:
            optimiser.step()
        advance(1 / plan.updates)
        if (update + 1) % SAVE_EVERY == 0:
            moments = optimiser.state_dict()["state"].items()
            flat = {f"{n}.{field}": value for n, each in moments for field, value in each.items()}
            save(flat | {"updates": torch.tensor(update + 1)})
    return plan.updates * plan.num_envs * plan.slots
