"""The policy networks by the names that manifests and recipes use.

A manifest only picks from these tables and from what the user has registered, so it can never
name code to import.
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
    "rows": {
        **dict.fromkeys(_ON_POLICY, "zoo.networks.rows:RowPolicy"),
        "dqn": "zoo.networks.rows:RowDQNPolicy",
    },
    "messages": dict.fromkeys(_ON_POLICY, "zoo.networks.messages:MessagePolicy"),
    "coordinator": dict.fromkeys(_ON_POLICY, "zoo.networks.coordinator.policy:CoordinatorPolicy"),
    "generalist": {"marginal": "zoo.networks.generalist.policy:GeneralistPolicy"},
    "hit-density": {"monte-carlo": "zoo.networks.hit_density.policy:HitDensityPolicy"},
    "turns": dict.fromkeys(_ON_POLICY, "zoo.networks.turns:TurnPolicy"),
    "pairs": {
        **dict.fromkeys(_ON_POLICY, "zoo.networks.pairs.policy:PairPolicy"),
        "sac": "zoo.networks.pairs.policy:PairSACPolicy",
        "td3": "zoo.networks.pairs.policy:PairTD3Policy",
    },
}
WITHOUT_SHORTLIST = _NETWORKS.keys() - {"mlp", "rows"}
_STOCK = {
    **_NETWORKS["mlp"],
    "dqn": "stable_baselines3.dqn.policies:DQNPolicy",
    **_NETWORKS["generalist"],
    **_NETWORKS["hit-density"],
}
"""The class that each algorithm's policies derive from."""
REGISTERED: dict[str, str] = {}
_ACTIVATIONS = {"relu": "torch.nn:ReLU", "tanh": "torch.nn:Tanh", "silu": "torch.nn:SiLU"}
_ACTORS = {"sac": "actor.", "td3": "actor.", "dqn": "q_net."}


def register(name: str, policy: str) -> None:
    """Let recipes name a Stable-Baselines3 policy class of your own, given as `module:Class`.

    It serves the algorithms of the stock class that it derives from. The recipe's
    `network_settings` are its keyword arguments.
    """
    if name in _NETWORKS:
        raise InputError(f"{name!r} is a shipped network; give yours another name")
    if not (isinstance(name, str) and isinstance(policy, str) and ":" in policy):
        raise InputError("give a name and a class's place, as in register('my-net', 'mine:Policy')")
    REGISTERED[name] = policy


def _own(name: str) -> dict[str, str]:
    """As a row of `_NETWORKS`."""
    location = REGISTERED[name]
    try:
        found = resolve_name(location)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"cannot import the network {name!r}: {error}; check {location!r} in zoo.register"
        ) from None
    bases = getattr(found, "__mro__", ())
    if algos := [algo for algo, stock in _STOCK.items() if resolve_name(stock) in bases]:
        return dict.fromkeys(algos, location)
    raise InputError(
        f"{location} is no Stable-Baselines3 policy; derive it from one, such as zoo.PlainPolicy"
    )


def policy_class(network: str, algo: str) -> Any:
    """The Stable-Baselines3 policy class of a network under an algorithm."""
    if network not in _NETWORKS and network not in REGISTERED:
        cause = unknown("network", network, [*_NETWORKS, *REGISTERED])
        raise InputError(f"{cause} (for one of your own, --import the module that registers it)")
    offered = _NETWORKS.get(network) or _own(network)
    if algo not in offered:
        cure = f"use {', '.join(offered)}"
        raise InputError(f"the network {network!r} does not work with {algo!r}; {cure}")
    return resolve_name(offered[algo])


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
