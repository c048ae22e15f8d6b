"""Steps a second, beside mobile-env and beside NumPy's cost for the step's random numbers."""

import gymnasium as gym
import mobile_env  # noqa: F401
import numpy as np

from cache_envs.registry import MAIN_ENV
from tests.benchmarks.timing import interleaved, with_threads

BATCH, SLOTS, PEER_STEPS = 64, 200, 100
FORMS, TURNS = ("swap", "top-k"), 8


def sampled_episodes(env, steps):
    """The usual loop, with the sampling of actions and the resets inside it."""

    def run():
        env.reset()
        for _ in range(steps):
            *_, terminated, truncated, _ = env.step(env.action_space.sample())
            if terminated or truncated:
                env.reset()

    return run


def batch_episodes(threads, sample=False, **settings):
    """Whole episodes with their autoreset, under random actions drawn before or in the loop."""
    envs = with_threads(threads, lambda: gym.make_vec(MAIN_ENV, BATCH, **settings))
    envs.reset(seed=0)
    drawn = [envs.action_space.sample() for _ in range(7)]

    def steps():
        for slot in range(envs.episodes.model.horizon + 1):
            envs.step(envs.action_space.sample() if sample else drawn[slot % 7])

    return lambda: with_threads(threads, steps)


def floor():
    """NumPy draws, in single precision, as many numbers as a step does, and copies once."""
    env, rng = gym.make(MAIN_ENV), np.random.default_rng(0)
    config, observations = env.config, np.ones((BATCH, env.layout.size), np.float32)

    def run():
        for _ in range(SLOTS):
            rng.standard_normal((BATCH, config.num_cells + 1, config.num_contents), np.float32)
            rng.standard_exponential((BATCH, config.num_users, config.max_heard), np.float32)
            rng.random((BATCH, config.num_users + int(config.mean_requests)), np.float32)
            observations.copy()

    return run


def rows():
    seconds = interleaved(
        {
            "peer": sampled_episodes(gym.make("mobile-medium-central-v0"), PEER_STEPS),
            "single": sampled_episodes(gym.make(MAIN_ENV), 10 * SLOTS),
            "one": batch_episodes(1),
            "two": batch_episodes(2),
            "sampled": batch_episodes(2, sample=True),
            "floor": floor(),
            **{(a, n): batch_episodes(n, actions=a) for a in FORMS for n in (1, 2)},
        }
    )
    peer, single = PEER_STEPS / seconds["peer"], 10 * SLOTS / seconds["single"]
    one, two, sampled, least = (
        BATCH * SLOTS / seconds[name] for name in ("one", "two", "sampled", "floor")
    )
    return [
        ("mobile-medium-central-v0", f"{peer:.0f} steps/s", ""),
        ("gym.make, sampling actions", f"{single / peer:,.0f} × ({single:,.0f} steps/s)", "150 ×"),
        ("make_vec(64), two threads", f"{two / peer:,.0f} × ({two:,.0f} steps/s)", "1,000 ×"),
        ("The same, sampling actions", f"{sampled / peer:,.0f} × ({sampled:,.0f} steps/s)", ""),
        ("Two threads over one", f"{two / one:.2f} ×", ""),
        ("One thread's time over the NumPy floor", f"{least / one:.2f} ×", "within 2 ×"),
        *(
            (
                f"Turns of {form} over slots, {n} thread(s)",
                f"{TURNS * seconds[slots] / seconds[form, n]:.2f} ×",
                "3 ×",
            )
            for form in FORMS
            for n, slots in ((1, "one"), (2, "two"))
        ),
    ]
