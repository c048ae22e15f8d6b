"""The benchmark's tasks beside the default one, and the benchmark's own time."""

import gymnasium as gym

import baselines
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import TASKS
from tests.benchmarks.policies import record, seconds_a_step
from tests.benchmarks.timing import in_new_process, interleaved, with_peak_memory, with_threads

BATCH, STEPS = 64, 400
QUICK = "import training; training.benchmark({'mine': 'greedy'}, quick=True)"
CITY = """
import training
from docs.tools.suite_rows import shipped_policies
from training.suite.protocol import Case
from training.evaluation.batches import run_here
from training.suite.playing import play
case = Case("SmallCellCity-v1", 1, settings={"horizon": 6})
played = play([(case, shipped_policies(case))], run_here, lambda _: None)[case.key]
assert not any(isinstance(each, str) for each in played.values())
"""


def steps(env_id, count=BATCH, **settings):
    """Random actions on one thread, with the autoresets."""
    envs = with_threads(1, lambda: gym.make_vec(env_id, count, **settings))
    envs.reset(seed=0)
    drawn = [envs.action_space.sample() for _ in range(7)]
    return lambda: [envs.step(drawn[step % 7])[1] for step in range(STEPS)]


def decision_seconds(name):
    env = gym.make(MAIN_ENV)
    policy = baselines.make(name, env)
    observations = record(policy, env)
    return min(seconds_a_step(policy, observations) for _ in range(20))


def rows():
    alike = [each for each in TASKS if make_config(each).num_cells == 8]
    seconds = interleaved({each: steps(each) for each in alike}, repeats=5)
    for each in alike[1:]:
        yield (
            f"{each}: rate over the default's",
            f"{seconds[MAIN_ENV] / seconds[each]:.2f} ×",
            "0.5 ×",
        )
    ratio = decision_seconds("nash") / decision_seconds("greedy")
    yield "`nash`: time over `greedy`'s", f"{ratio:.1f} ×", "within 5 ×"
    _, _, peak = with_peak_memory(CITY)
    yield "The city under every shipped policy", f"{peak:.2f} GiB", "under 2 GiB"
    yield "`benchmark --quick` for `greedy`", f"{in_new_process(QUICK)[1]:.0f} s", "under 60 s"
