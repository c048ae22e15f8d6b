"""MAPPO through BenchMARL: `python examples/benchmarl_mappo.py [SLOTS]`."""

import sys
from tempfile import TemporaryDirectory

import numpy as np
import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments import VmasClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.data import Categorical, Composite, Unbounded
from torchrl.envs import EnvBase

import cache_envs
import training

SLOTS = int(sys.argv[1]) if sys.argv[1:] else 96_000
CELLS, REWARD_SCALE = 8, 10
torch.set_num_threads(1)


class Cells(EnvBase):
    """The players' batch for TorchRL, whose PettingZoo wrapper steps one network at a time."""

    def __init__(self, copies, seed):
        super().__init__(batch_size=[copies])
        self.envs = cache_envs.sb3_players_env(
            num_envs=copies, actions="swap", player_reward="marginal"
        )
        self.group_map, self.each = {"cell": [f"cell_{i}" for i in range(CELLS)]}, (copies, CELLS)
        seen, choices = self.envs.observation_space.shape, self.envs.action_space.n
        self.observation_spec = self.by_cell(observation=Unbounded((*self.each, *seen)))
        self.action_spec = self.by_cell(action=Categorical(int(choices), self.each))
        self.reward_spec = self.by_cell(reward=Unbounded((*self.each, 1)))
        self._set_seed(seed)

    def by_cell(self, **specs):
        return Composite(cell=Composite(specs, shape=self.each), shape=self.batch_size)

    def pack(self, **arrays):
        parts = {k: torch.as_tensor(v).view(*self.each, -1) for k, v in arrays.items()}
        return TensorDict(cell=TensorDict(parts, self.each), batch_size=self.batch_size)

    def _set_seed(self, seed):
        self.envs.seed(seed)

    def _reset(self, _):
        return self.pack(observation=self.envs.reset())

    def _step(self, given):
        seen, rewards, ended, infos = self.envs.step(given["cell", "action"].flatten().numpy())
        if ended[0]:
            seen = np.array([info["terminal_observation"] for info in infos])
        done = torch.full((self.each[0], 1), bool(ended[0]))
        flags = {"done": done, "terminated": torch.zeros_like(done)}
        return self.pack(observation=seen, reward=REWARD_SCALE * rewards).update(flags)


class Caching(VmasClass):
    """BenchMARL's class for tasks that are batches, with only the environment changed."""

    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        return lambda: Cells(num_envs, seed)


settings = ExperimentConfig.get_from_yaml()
settings.max_n_frames, settings.gamma, settings.lr = SLOTS, 0.5, 1e-3
settings.on_policy_n_envs_per_worker, settings.on_policy_collected_frames_per_batch = 16, 3200
settings.on_policy_minibatch_size, settings.on_policy_n_minibatch_iters = 128, 3
settings.loggers, settings.evaluation, settings.create_json = [], False, False
settings.prefer_continuous_actions = False
mappo = MappoConfig.get_from_yaml()
mappo.share_param_critic, mappo.lmbda = False, 0.5  # Each cell has a reward of its own.
network = MlpConfig(num_cells=[64, 64], layer_class=torch.nn.Linear, activation_class=torch.nn.Tanh)

with TemporaryDirectory() as settings.save_folder:
    task = Caching("cells", {"max_steps": 200})
    experiment = Experiment(task, mappo, network, seed=0, config=settings)
    experiment.run()


class Actor(torch.nn.Module):
    def forward(self, shortlists):
        """BenchMARL's actor takes the cells of a network together."""
        seen = shortlists.unflatten(0, (-1, CELLS))
        batch = TensorDict(cell=TensorDict(observation=seen, batch_size=seen.shape[:2]))
        return experiment.policy(batch)["cell", "logits"].flatten(0, 1)


mine = training.as_policy(Actor(), actions="swap", players=True)
results = training.evaluate({"mappo": mine, "nash": "nash", "lfu": "lfu"}, against="nash")
print(training.table(results))
