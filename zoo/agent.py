"""A trained network behind `predict`."""

from typing import Any

import numpy as np
import safetensors.torch
from safetensors import SafetensorError
from stable_baselines3.common.policies import BasePolicy

from baselines.policy import as_batch
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.views.episodes import View, action_space, observation_space
from zoo.manifest import Manifest
from zoo.networks import policy_class, runs_at_any_size


def shapes(layout: Layout) -> dict[str, list[int]]:
    return {name: list(part.shape) for name, part in layout.parts.items()}


def pack_weights(policy: BasePolicy) -> bytes:
    """A policy's parameters in the safetensors format."""
    return safetensors.torch.save(
        {k: v.clone().contiguous() for k, v in policy.state_dict().items()}
    )


def _check_fit(manifest: Manifest, view: View) -> None:
    if manifest.env != view.env_id:
        raise InputError(f"the agent was trained on {manifest.env}; it cannot run {view.env_id}")
    present, any_size = shapes(view.layout), runs_at_any_size(manifest.network)
    for name in manifest.observation if any_size else manifest.observation | present:
        trained, here = manifest.observation.get(name), present.get(name)
        if here is None or (here != trained and not any_size):
            raise InputError(
                f"the observation's part {name!r} had shape {trained} in training and has {here} "
                "here; use the settings in the agent's manifest, or train a new agent"
            )


class Agent:
    """A saved agent. `policy` is its Stable-Baselines3 policy, and `manifest` tells its story."""

    def __init__(self, manifest: Manifest, weights: bytes, view: View) -> None:
        _check_fit(manifest, view)
        self.manifest = manifest
        self.layout = view.layout
        spaces = observation_space(view.layout), action_space(view.episodes.model.action)
        policy_type: Any = policy_class(manifest.network, manifest.algo)
        try:
            self.policy = policy_type(*spaces, lambda _: 0.0, **manifest.network_settings)
            self.policy.load_state_dict(safetensors.torch.load(weights))
        except (RuntimeError, TypeError, SafetensorError):
            raise InputError(
                "the agent's weights do not fit the network in its manifest; restore both files"
            ) from None

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, None]:
        """The action for one observation, or the actions for a batch."""
        batch = as_batch(observation, self.layout)
        actions, _ = self.policy.predict(batch, deterministic=deterministic)
        return (actions if np.ndim(observation) == 2 else actions[0]), None
