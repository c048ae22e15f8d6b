"""RLlib's PPO on the PettingZoo view: one agent per cell, all with the same weights."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # On any system, keeps Ray on loopback.

import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune.registry import register_env

import cache_envs

if __name__ == "__main__":
    # Even with usage statistics off, Ray asks the clouds' metadata addresses where it is running,
    # unless its home folder describes a cluster.
    home = TemporaryDirectory()
    Path(home.name, "ray_bootstrap_config.yaml").write_text("{}")
    os.environ["HOME"] = home.name
    ray.init(address="local", num_cpus=1, include_dashboard=False)
    try:
        register_env("cells", lambda given: ParallelPettingZooEnv(cache_envs.parallel_env(**given)))
        algorithm = (
            PPOConfig()
            .environment("cells", env_config={"horizon": 100})
            .multi_agent(policies={"cell"}, policy_mapping_fn=lambda *_, **__: "cell")
            .env_runners(num_env_runners=0)
            .training(train_batch_size_per_learner=300, minibatch_size=100, num_epochs=1, gamma=0.9)
            .build_algo()
        )
        result = algorithm.train()["env_runners"]
        print("steps:", result["num_env_steps_sampled"], "return:", result["episode_return_mean"])
        algorithm.stop()
    finally:
        ray.shutdown()
        home.cleanup()
