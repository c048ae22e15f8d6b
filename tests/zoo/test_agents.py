import json
import shutil

import gymnasium as gym
import pytest

import baselines
import zoo
from cache_envs import InputError, env_ids
from cache_envs.registry import MAIN_ENV
from docs.tools.experiments import own_agents
from training.evaluation.rollout import roll_out
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.statistics import interval
from zoo.catalogue import AGENTS, find
from zoo.manifest import read_manifest


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(find("npg", MAIN_ENV), tmp_path / "agent")


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("env_id", "name"),
    [(env_id, name) for env_id in env_ids() for name in own_agents(env_id)],
)
def test_a_shipped_agent_reproduces_its_manifests_score(env_id, name):
    manifest = read_manifest(find(name, env_id))
    score = manifest.scores["validation"]
    seeds = episode_seeds(Purpose.VALIDATION, 0, score["episodes"])
    envs = gym.make_vec(env_id, len(seeds), config=manifest.config)
    cost, (low, high) = roll_out(envs, zoo.load(name, envs), seeds).costs.mean(), score["ci"]
    assert low - 1e-6 <= cost <= high + 1e-6


def test_the_zoo_is_under_ten_megabytes():
    assert 0 < sum(path.stat().st_size for path in AGENTS.rglob("*") if path.is_file()) < 10**7


@pytest.mark.parametrize("name", ["ppo", "npg"])
def test_it_costs_less_than_tuned_lfu(name):
    seeds = episode_seeds(Purpose.EVALUATION, 0, 16)
    envs = gym.make_vec(MAIN_ENV, len(seeds))
    own, lfu = (
        roll_out(envs, policy, seeds).costs.mean(axis=1)
        for policy in (zoo.load(name, envs), baselines.make("lfu", envs))
    )
    assert interval(own - lfu)[1] < 0


@pytest.mark.parametrize("name", ["ppo", "npg"])
def test_it_runs_at_another_size(name):
    env = gym.make(MAIN_ENV, num_cells=3, num_users=7, num_contents=21)
    action, _ = zoo.load(name, env).predict(env.reset(seed=0)[0])
    assert env.action_space.contains(action)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 99}, "upgrade"),
        ({"steps": "many"}, "damaged"),
        ({"env": "Other-v0"}, "trained on Other-v0"),
        ({"observation": {"weather": [3]}}, "'weather'"),
        ({"network_settings": {"width": 3}}, "do not fit"),
        ({"observation": {"placement": [400]}}, "'placement'"),
        ({"network": "os:system"}, "unknown network"),
        ({"algo": "os:system"}, "does not work with"),
        ({"network_settings": {"activation_fn": "os:system"}}, "unknown activation_fn"),
        ({"network_settings": {"optimizer_class": "os:system"}}, "do not fit"),
        ({"weights_sha256": "../other"}, "damaged"),
    ],
)
def test_a_mismatched_manifest_is_refused(copy, changes, message):
    edit_manifest(copy, **changes)
    with pytest.raises(InputError, match=message):
        zoo.load(copy, gym.make(MAIN_ENV))


def test_one_changed_byte_in_the_weights_is_noticed(copy):
    (path,) = copy.glob("*.safetensors")
    weights = bytearray(path.read_bytes())
    weights[-1] ^= 1
    path.write_bytes(weights)
    with pytest.raises(InputError, match="damaged"):
        zoo.load(copy, gym.make(MAIN_ENV))
