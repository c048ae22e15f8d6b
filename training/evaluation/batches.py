"""A comparison's unit of work: one policy through a few episodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from baselines.registry import entry
from cache_envs.model import Model
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.contenders import Contender
from training.evaluation.inputs import without_notes
from training.evaluation.rollout import Advance, Rollout, rehearse, roll_out, roll_out_bound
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

    def roll_out(self, shared: dict[str, Any], advance: Advance) -> Rollout:
        """`shared` is what earlier batches left. It saves time, and never changes a result."""
        # The batches of a comparison differ only in these ways, and a trace is slow to read.
        envs, shown = shared.get("envs"), self.settings.get("observe_popularity", "no")
        if envs is None or (envs.num_envs, getattr(envs.config, "observe_popularity", "no")) != (
            len(self.seeds),
            shown,
        ):
            envs = shared["envs"] = None
            with without_notes():
                envs = CachingVectorEnv(self.env_id, len(self.seeds), config=self.settings)
            shared["envs"] = envs
        if self.contender.in_hindsight:
            bound = entry(self.contender.name, self.env_id).policy_type(envs.config)
            return roll_out_bound(envs, bound, *self.seeds)
        rehearsed = shared.setdefault("rehearsed", set())
        if self._is_shipped() and self.contender.name not in rehearsed:
            # The first decision loads or compiles kernels, which is no part of the decision time.
            rehearse(envs, self.contender.make(envs))
            rehearsed.add(self.contender.name)
        return roll_out(envs, self.contender.make(envs), self.seeds, advance)


Runner = Callable[[CachingVectorEnv, Sequence[Batch], Advance], list[Rollout]]
"""`run_here`, or whatever gives the same rollouts from elsewhere."""


def run_here(envs: CachingVectorEnv, batches: Sequence[Batch], advance: Advance) -> list[Rollout]:
    """One batch after another. `envs` is an environment with their settings."""
    shared = {"envs": envs}
    with fixed_threads():
        return [b.roll_out(shared, lambda share: advance(share / len(batches))) for b in batches]
