"""Scoring a saved agent on validation seeds."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from baselines.games.responder import responder_type
from baselines.registry import entry, make_replayer
from cache_envs.arrays import FloatArray
from cache_envs.limits import check_episodes
from cache_envs.predictor import Predictor
from cache_envs.registry import model_type
from cache_envs.settings import Settings
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.batches import MOST_BYTES
from training.evaluation.compare import check_contenders
from training.evaluation.exploitability import (
    best_deviator,
    distance_from_equilibrium,
    exploitability,
    make_responder,
    own_costs,
)
from training.evaluation.inputs import without_notes
from training.evaluation.rollout import roll_out, roll_out_bound
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.statistics import interval
from training.jobs.runner import Workers
from training.jobs.tuning import tuned
from training.policies.contender import Contender
from zoo.agent import Agent
from zoo.manifest import Manifest


class Validation:
    """The same episodes for every agent of every run."""

    def __init__(self, env_id: str, config: Settings, episodes: int, selfish: bool = False) -> None:
        self.seeds, self.selfish = episode_seeds(Purpose.VALIDATION, 0, episodes), selfish
        if selfish:
            config = responder_type(env_id).measured_under(config)
        fitting = MOST_BYTES // max(model_type(env_id).memory_bytes(config, 1), 1)
        self.envs = SlotVectorEnv(env_id, max(min(episodes, fitting), 1), config=config)
        check_episodes(self.envs.episodes.slots, episodes)
        if selfish:
            self.envs.episodes.slots.check_exact("a selfish recipe's exploitability")

    def warm_up(self, manifest: Manifest, weights: bytes) -> None:
        """Fail now, rather than after training, if such an agent cannot act here."""
        Agent(manifest, weights, self.envs).predict(self.envs.reset(seed=0)[0][0])

    def _each(self, play: Callable[[list[int]], FloatArray]) -> FloatArray:
        """(episodes,) the means over the steps of what `play` gives for batches of seeds."""
        size, count = self.envs.num_envs, len(self.seeds)
        batches = np.resize(self.seeds, (-(-count // size), size)).tolist()
        return np.concatenate([play(seeds).mean(axis=1) for seeds in batches])[:count]

    def costs(self, policy: Predictor) -> FloatArray:
        """(episodes,) the mean cost of a step."""
        return self._each(lambda seeds: roll_out(self.envs, policy, seeds).costs)

    def scripted(self, names: Sequence[str]) -> Callable[[], dict[str, float]]:
        """What tunes these policies and gives their costs. They are made, and so checked, now."""
        if not names:
            return dict
        with without_notes():
            envs = SlotVectorEnv(self.envs.env_id, config=self.envs.episodes.given)
        found = [(name, entry(name, envs.env_id)) for name in names]
        rivals = [Contender(name, e.kind, in_hindsight=e.in_hindsight) for name, e in found]
        check_contenders(rivals, envs)

        def cost(rival: Contender) -> float:
            if not rival.in_hindsight:
                return float(self.costs(rival.make(self.envs)).mean())
            rule = make_replayer(rival.name, envs, **rival.knobs)
            return float(np.mean([roll_out_bound(envs, rule, s).costs.mean() for s in self.seeds]))

        return lambda: {each.name: cost(each) for each in tuned(envs, rivals, Workers(1))}

    def _as_a_game(self, agent: Agent) -> dict[str, Any]:
        """The best deviator plays even if it loses, since a share of 0 would not rank agents."""
        best = best_deviator(self.envs, lambda _: agent, {}, self.envs.num_envs)
        own, deviating = (
            self._each(partial(own_costs, self.envs, agent, deviate=deviate))
            for deviate in (None, make_responder(self.envs, best.knobs).deviate)
        )
        share, ci = exploitability(own, deviating)
        distance = distance_from_equilibrium(self.envs, agent, self.seeds[: self.envs.num_envs])
        return {"exploitability": share, "exploitability_ci": ci and list(ci), "distance": distance}

    def score(self, manifest: Manifest, weights: bytes) -> dict[str, Any]:
        """The mean cost of a step, its 95% interval, and the step that the weights come from."""
        agent = Agent(manifest, weights, self.envs)
        ci = interval(costs := self.costs(agent))
        return {
            "cost": float(costs.mean()),
            "ci": ci and list(ci),
            "episodes": len(costs),
            "step": manifest.steps,
            **(self._as_a_game(agent) if self.selfish else {}),
        }
