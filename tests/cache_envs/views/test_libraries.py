"""The RL libraries accept every environment as it is."""

import subprocess
import sys

import gymnasium as gym
import pytest
import torch
from gymnasium.utils.env_checker import check_env as gymnasium_check
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as sb3_check
from torch.nn.utils import parameters_to_vector

import cache_envs
from tests.cache_envs.driving import MODELS


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_gymnasium_checker_has_no_complaint(case):
    gymnasium_check(case.single().unwrapped)


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_stable_baselines_checker_has_no_complaint(case):
    sb3_check(case.single())


@pytest.fixture
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("make", [gym.make, cache_envs.sb3_env], ids=["gym", "sb3"])
@pytest.mark.parametrize("env_id", MODELS)
def test_stock_ppo_changes_its_weights_and_keeps_them_finite(env_id, make):
    agent = PPO("MlpPolicy", make(env_id), n_steps=16, batch_size=16, n_epochs=1, seed=0)
    before = parameters_to_vector(agent.policy.parameters())
    after = parameters_to_vector(agent.learn(32).policy.parameters())
    assert after.isfinite().all()
    assert not after.equal(before)


def test_neither_import_nor_reset_loads_torch_or_matplotlib():
    script = (
        "import sys, gymnasium\n"
        "gymnasium.make('cache_envs:SmallCellCaching-v0', render_mode='rgb_array').reset()\n"
        "print(sorted({'cache_envs', 'torch', 'matplotlib'} & sys.modules.keys()))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "['cache_envs']"
