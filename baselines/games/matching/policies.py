"""Policies for `SocialCaching-v0`."""

from baselines.games.matching.equilibrium import quotas
from baselines.games.matching.rivals import random_caching
from baselines.games.matching.solver import deferred_acceptance
from baselines.policy import Policy, as_action, observation_rng
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.models.social.config import SocialConfig
from cache_envs.settings import Settings


class StableMatching(Policy[SocialConfig, Settings]):
    """The pairwise stable matching, by deferred acceptance with videos proposing."""

    def act(self, observations: FloatArray) -> FloatArray:
        seen, config, placements = self.layout.views(observations), self.config, []
        for rates, popularity in zip(seen["delivery_rate"], seen["popularity"], strict=True):
            matched, rejections = deferred_acceptance(
                rates, popularity, *quotas(config), config.max_rounds
            )
            if rejections[-1]:
                raise InputError(
                    f"deferred acceptance has not converged in {len(rejections)} round(s); "
                    "raise max_rounds, or leave it out"
                )
            placements.append(matched)
        return as_action(placements)


class RandomCaching(Policy[SocialConfig, Settings]):
    """Fills each cache at random once, within the videos' quota, and keeps it so."""

    def act(self, observations: FloatArray) -> FloatArray:
        placements = list(self.layout.views(observations)["placement"] > 0)
        for env, observation in enumerate(observations):
            if not placements[env].any():
                placements[env] = random_caching(observation_rng(observation), *quotas(self.config))
        return as_action(placements)
