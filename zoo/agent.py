"""A trained network behind `predict`."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import safetensors.torch
import torch
from safetensors import SafetensorError
from stable_baselines3.common.policies import BasePolicy

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.turns.form import Form, open_swaps
from cache_envs.predictor import BatchPredictor, Predictor, as_batch
from cache_envs.registry import lineage
from cache_envs.views.base import View
from cache_envs.views.forms import Viewpoint, check_acts_on_slots
from cache_envs.views.spaces import action_space, observation_space
from cache_envs.views.vector import SlotVectorEnv
from zoo.manifest import Manifest
from zoo.networks import acting_prefix, policy_arguments, policy_class, runs_at_any_size
from zoo.networks.masked import open_choices

BAD_SETTINGS = (AssertionError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)
"""What Stable-Baselines3 and torch raise when a constructor is given nonsense."""
SAME_SIZES = "use the settings in the agent's manifest, or train a new agent"
TRIAL_SLOTS = 30


def shapes(layout: Layout) -> dict[str, list[int]]:
    return {name: list(part.shape) for name, part in layout.parts.items()}


def _acting_weights(policy: BasePolicy, algo: str) -> dict[str, torch.Tensor]:
    return {k: v for k, v in policy.state_dict().items() if k.startswith(acting_prefix(algo))}


def pack_weights(policy: BasePolicy, algo: str = "ppo") -> bytes:
    """The parameters that a policy needs to act, in the safetensors format."""
    weights = _acting_weights(policy, algo)
    return safetensors.torch.save({k: v.cpu().clone().contiguous() for k, v in weights.items()})


def check_hidden_misses(
    trained: Mapping[str, Any], view: View, start: Callable[[View], Predictor]
) -> None:
    """Refuse an agent that learned with misses observed, if it caches nothing where they are not.

    Empty caches then show no request, so one that waits for a request would wait for ever.

    Args:
        trained: the settings of its training.
        start: gives the agent for a trial episode, which is played apart from `view`.
    """
    if getattr(view.config, "observe_misses", True) or not trained.get("observe_misses", True):
        return
    with warnings.catch_warnings(action="ignore"):
        trial = SlotVectorEnv(view.env_id, config=view.episodes.given)
    agent, (seen, _), state = start(trial), trial.reset(seed=0), None
    for slot in range(min(TRIAL_SLOTS, trial.episodes.model.horizon)):
        actions, state = agent.predict(seen, state, np.array([slot == 0]))
        seen = trial.step(actions)[0]
        if trial.layout.views(seen)["placement"].any():
            return
    raise InputError(
        "the agent was trained with misses observed, and caches nothing under "
        "observe_misses=false; train one with that setting, or use ucb or thompson"
    )


def _check_layout(manifest: Manifest, layout: Layout) -> None:
    present, any_size = shapes(layout), runs_at_any_size(manifest.network)
    for name in manifest.observation if any_size else manifest.observation | present:
        trained, here = manifest.observation.get(name), present.get(name)
        if here != trained and not (any_size and here and trained and len(here) == len(trained)):
            raise InputError(
                f"the observation's part {name!r} had shape {trained} in training and has {here} "
                f"here; {SAME_SIZES}"
            )
    if not any_size and list(present) != list(manifest.observation):
        raise InputError(f"the observation's parts had another order in training; {SAME_SIZES}")


def _restore(manifest: Manifest, weights: bytes, *spaces: Any) -> Any:
    policy_type = policy_class(manifest.network, manifest.algo)
    arguments = policy_arguments(manifest.network_settings)
    try:
        with torch.random.fork_rng(devices=[]):
            policy = policy_type(*spaces, lambda _: 0.0, **arguments)
        missing, unexpected = policy.load_state_dict(safetensors.torch.load(weights), strict=False)
        if not (unexpected or _acting_weights(policy, manifest.algo).keys() & missing):
            return policy.eval()
    except InputError:
        raise
    except (*BAD_SETTINGS, SafetensorError):
        pass
    if shapes(spaces[0].layout) != manifest.observation:
        raise InputError(f"the agent's network does not run at these sizes; {SAME_SIZES}")
    raise InputError(
        "the agent's weights do not fit the network in its manifest; restore both files"
    )


def _form_for(manifest: Manifest, view: View) -> Form | None:
    if manifest.actions == "fractions":
        check_acts_on_slots(view, "this agent")
        return None
    if not isinstance(view.episodes.slots, SmallCellModel):
        raise InputError(f"{view.env_id} has no shortlist; restore the agent's manifest")
    asked = view.episodes.form
    if asked and asked.actions != manifest.actions and not asked.together:
        raise InputError(
            f"the agent acts by {manifest.actions}, not by {asked.actions}; set actions to that"
        )
    return Form(manifest.actions, manifest.turns, manifest.view == "players")


class Agent(BatchPredictor):
    """A saved agent. `policy` is its Stable-Baselines3 policy, and `manifest` its record.

    It acts for the whole network on the central observation. One that was trained on a player's
    view or on a shortlist also takes that, and then gives that player's action.
    """

    def __init__(self, manifest: Manifest, weights: bytes, view: View) -> None:
        if lineage(manifest.env)[-1] != lineage(view.env_id)[-1]:
            raise InputError(
                f"the agent was trained on {manifest.env}; it cannot run {view.env_id}"
            )
        self.manifest, self.layout = manifest, view.episodes.slots.layout
        self._viewpoint = Viewpoint(view, _form_for(manifest, view), manifest.view == "players")
        self._seen, actions = self._viewpoint.layout, action_space(self._viewpoint.action)
        _check_layout(manifest, self._seen)
        self.policy = _restore(manifest, weights, observation_space(self._seen), actions)
        if hasattr(self.policy, "read_under"):
            self.policy.read_under(view.config)
        space = getattr(view, "single_observation_space", getattr(view, "observation_space", None))
        self._made_for_players = getattr(space, "layout", None) is not self.layout
        check_hidden_misses(manifest.config, view, lambda _: self)

    def _predict_batch(
        self, observation: Any, state: Any, episode_start: Any, deterministic: bool
    ) -> tuple[Any, Any]:
        if getattr(self.policy, "has_memory", False):
            batch = as_batch(observation, self.layout)
            return tuple(self.policy.predict(batch, state, episode_start))
        if self._seen is self.layout or self._is_local(observation):
            return self._act(as_batch(observation, self._seen), deterministic), None
        central = as_batch(observation, self.layout)
        return self._viewpoint.play(
            central, lambda seen, *_: (self._act(seen, deterministic), None), None, None
        )

    def _is_local(self, observation: Any) -> bool:
        if self._seen.size == self.layout.size:
            return self._made_for_players
        return bool(np.shape(observation)[-1:] == (self._seen.size,))

    def _act(self, batch: FloatArray, deterministic: bool) -> Any:
        masks = {}
        if self.manifest.algo == "maskable-ppo":
            space = self.policy.observation_space
            opened = open_swaps(batch) if self._viewpoint.rounds else open_choices(space, batch)
            masks["action_masks"] = opened
        return self.policy.predict(batch, deterministic=deterministic, **masks)[0]
