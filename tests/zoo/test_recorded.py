import gymnasium as gym
import numpy as np
import pytest
import torch

import zoo
from tests.zoo.recorded import ACTIONS, CASES


def replayed(case):
    """The agent's actions, on the observations that the recorded ones lead to."""
    name, env_id, settings = CASES[case]
    env = gym.make(env_id, **settings)
    agent, (seen, _), state, found = zoo.load(name, env), env.reset(seed=0), None, []
    for recorded in np.load(ACTIONS)[case]:
        # A tensor that is made without naming its device lands on this one, and the sums fail.
        with torch.device("meta"):
            action, state = agent.predict(seen, state)
        found.append(action)
        seen = env.step(recorded)[0]
    return np.array(found)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", CASES)
def test_an_agent_acts_as_recorded_on_its_own_device_alone(case):
    np.testing.assert_allclose(replayed(case), np.load(ACTIONS)[case], atol=5e-4)
