"""A comparison's unit of work: one policy through a few episodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from baselines.games.responder import responder_type
from baselines.registry import entry, make_replayer
from cache_envs.arrays import FloatArray
from cache_envs.limits import explaining_memory
from cache_envs.model import Model
from cache_envs.registry import make_config
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.contenders import Contender
from training.evaluation.exploitability import deviations, make_responder, most_tempted
from training.evaluation.inputs import without_notes
from training.evaluation.rollout import Advance, Rollout, rehearse, roll_out, roll_out_bound
from training.evaluation.seeds import earlier_part
from training.evaluation.threads import fixed_threads

MOST_EPISODES = 16
MOST_ACTION_ENTRIES = 2**18
MOST_BYTES = 2**28


def batch_size(model: Model[Any]) -> int:
    """The environment alone decides, since a network's sums vary with the batch."""
    each = model.memory_bytes(model.config, 1)
    return max(min(MOST_EPISODES, MOST_ACTION_ENTRIES // model.action.size, MOST_BYTES // each), 1)


@dataclass(frozen=True)
class Batch:
    env_id: str
    settings: dict[str, Any]
    contender: Contender
    seeds: list[int]
    first: int
    """The place of its first episode in the comparison."""

    def _is_shipped(self) -> bool:
        if self.contender.policy is not None:
            return False
        learned = self.contender.kind == "learned"
        return learned or entry(self.contender.name, self.env_id).location.startswith("baselines.")

    def _envs(self, shared: dict[str, Any], settings: dict[str, Any]) -> CachingVectorEnv:
        """Those that the last batch left, if they are the same: a trace is slow to read."""
        wanted = self.env_id, len(self.seeds), settings
        if shared.get("made for") != wanted:
            shared["made for"] = shared["envs"] = None
            with without_notes():
                shared["envs"] = CachingVectorEnv(*wanted[:2], config=settings)
            shared["made for"] = wanted
        envs: CachingVectorEnv = shared["envs"]
        return envs

    def _deviations(self, shared: dict[str, Any]) -> dict[str, FloatArray]:
        """On a trace, the worst player is chosen on the earlier part."""
        config = responder_type(self.env_id).measured_under(make_config(self.env_id, self.settings))
        make, knobs = self.contender.make, self.contender.responder or {}
        envs = self._envs(shared, earlier_part(config).given())
        worst = most_tempted(envs, make, self.seeds, make_responder(envs, knobs).deviate)
        envs = self._envs(shared, config.given())
        return deviations(envs, make, self.seeds, make_responder(envs, knobs).deviate, worst)

    @explaining_memory("a policy")
    def roll_out(self, shared: dict[str, Any], advance: Advance) -> Rollout:
        """`shared` is what earlier batches left. It saves time, and never changes a result."""
        envs = self._envs(shared, self.settings)
        if self.contender.in_hindsight:
            bound = make_replayer(self.contender.name, envs, **self.contender.knobs)
            return roll_out_bound(envs, bound, *self.seeds)
        rehearsed = shared.setdefault("rehearsed", set())
        if self._is_shipped() and self.contender.name not in rehearsed:
            # The first decision loads or compiles kernels, which is no part of the decision time.
            rehearse(envs, self.contender.make(envs))
            rehearsed.add(self.contender.name)
        rollout = roll_out(envs, self.contender.make(envs), self.seeds, advance)
        if self.contender.responder is not None:
            rollout.extras.update(self._deviations(shared))
        return rollout


Runner = Callable[[CachingVectorEnv, Sequence[Batch], Advance], list[Rollout]]
"""`run_here`, or whatever gives the same rollouts from elsewhere."""


def left_by(envs: CachingVectorEnv) -> dict[str, Any]:
    """What lets the first batch use an environment that has been made already."""
    return {"envs": envs, "made for": (envs.env_id, envs.num_envs, envs.episodes.given)}


def run_here(envs: CachingVectorEnv, batches: Sequence[Batch], advance: Advance) -> list[Rollout]:
    """One batch after another. `envs` is an environment with their settings."""
    shared = left_by(envs)
    with fixed_threads():
        return [b.roll_out(shared, lambda share: advance(share / len(batches))) for b in batches]
