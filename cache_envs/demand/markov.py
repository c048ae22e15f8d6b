"""Popularity that moves among a few known laws, as a Markov chain (Sadeghi et al., 2018)."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import uniform
from cache_envs.demand.process import SlotProcess
from cache_envs.demand.zipf import zipf


class Chain(NamedTuple):
    laws: FloatArray
    """(states, contents), or no rows under another demand."""
    stay: float
    state: IntArray
    """(envs,) the state of the coming slot."""


class MarkovDemand(SlotProcess):
    """Each state has a Zipf law, whose ranking starts further along the same contents."""


def new_chain(config: Any, num_envs: int) -> Chain:
    states, contents = config.markov_states * (config.demand == "markov"), config.num_contents
    law = zipf(contents, config.zipf, config.zipf_plateau)
    laws = [np.roll(law, state * contents // states) for state in range(states)]
    table = np.array(laws, np.float32).reshape(states, contents)
    return Chain(table, config.markov_stay, np.zeros(num_envs, np.int64))


@kernel
def step_chain(chain: Chain, env: int, key: int, first: bool) -> None:
    """Stay, or go on to the next state in a ring. The `first` state is uniform."""
    states, draw = len(chain.laws), uniform(key, 0)
    onward = int(draw * states) if first else chain.state[env] + (draw >= chain.stay)
    chain.state[env] = onward % states
