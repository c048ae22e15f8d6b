"""The policy networks by the names that manifests and recipes use.

A manifest only picks from these tables, so it can never name code to import.
"""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from cache_envs.errors import InputError, unknown

_ON_POLICY = ("ppo", "a2c")
_NETWORKS = {
    "mlp": {
        **dict.fromkeys(_ON_POLICY, "stable_baselines3.common.policies:ActorCriticPolicy"),
        "sac": "stable_baselines3.sac.policies:SACPolicy",
        "td3": "stable_baselines3.td3.policies:TD3Policy",
        "dqn": "zoo.networks.masked:MaskedDQNPolicy",
        "maskable-ppo": "sb3_contrib.common.maskable.policies:MaskableActorCriticPolicy",
    },
    "graph": {
        **dict.fromkeys((*_ON_POLICY, "es"), "zoo.networks.graph.policy:GraphPolicy"),
        "sac": "zoo.networks.graph.sac:GraphSACPolicy",
    },
    "candidates": {
        **dict.fromkeys((*_ON_POLICY, "es"), "zoo.networks.candidates:CandidatePolicy"),
        "dqn": "zoo.networks.candidates:CandidateDQNPolicy",
    },
    "coordinator": dict.fromkeys(_ON_POLICY, "zoo.networks.coordinator.policy:CoordinatorPolicy"),
    "turns": dict.fromkeys(_ON_POLICY, "zoo.networks.turns:TurnPolicy"),
    "pairs": {
        **dict.fromkeys(_ON_POLICY, "zoo.networks.pairs.policy:PairPolicy"),
        "sac": "zoo.networks.pairs.policy:PairSACPolicy",
        "td3": "zoo.networks.pairs.policy:PairTD3Policy",
    },
}
_ACTIVATIONS = {"relu": "torch.nn:ReLU", "tanh": "torch.nn:Tanh", "silu": "torch.nn:SiLU"}
_ACTORS = {"sac": "actor.", "td3": "actor.", "dqn": "q_net."}


def policy_class(network: str, algo: str) -> Any:
    """The Stable-Baselines3 policy class of a network under an algorithm."""
    if network not in _NETWORKS:
        raise unknown("network", network, _NETWORKS)
    if algo not in _NETWORKS[network]:
        offered = ", ".join(_NETWORKS[network])
        raise InputError(f"the network {network!r} does not work with {algo!r}; use {offered}")
    return resolve_name(_NETWORKS[network][algo])


def policy_arguments(network_settings: Mapping[str, Any]) -> dict[str, Any]:
    """A policy class's keyword arguments, from plain data."""
    arguments = dict(network_settings)
    if "activation_fn" in arguments:
        if (name := str(arguments["activation_fn"])) not in _ACTIVATIONS:
            raise unknown("activation_fn", name, _ACTIVATIONS)
        arguments["activation_fn"] = resolve_name(_ACTIVATIONS[name])
    return arguments


def acting_prefix(algo: str) -> str:
    """How the names of the saved weights start: off-policy critics and targets are left out."""
    return _ACTORS.get(algo, "")


def runs_at_any_size(network: str) -> bool:
    return network != "mlp"
