"""The policy networks by the names that manifests and recipes use."""

from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy

from cache_envs.errors import unknown
from zoo.shared import SharedCachePolicy

_NETWORKS: dict[str, type[BasePolicy]] = {"shared": SharedCachePolicy, "mlp": ActorCriticPolicy}


def policy_class(network: str, algo: str) -> type[BasePolicy]:
    if network not in _NETWORKS:
        raise unknown("network", network, _NETWORKS)
    return _NETWORKS[network]


def runs_at_any_size(network: str) -> bool:
    return network != "mlp"
