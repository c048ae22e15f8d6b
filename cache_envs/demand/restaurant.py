"""The two-parameter Chinese restaurant process of Kim et al., section II-C.

Each region remembers a fixed number of past requests (customers). Once a period it forgets some at
random and seats as many new ones. Forgetting at random leaves the law of the seating as it was, so
the process is stationary, whereas an ever-growing history would freeze it.
"""

from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.compiled.jit import U, kernel
from cache_envs.compiled.rng import derive, uniform
from cache_envs.demand.process import DemandProcess


@kernel
def forget(key: int, customers: IntArray, counts: IntArray, chance: float) -> int:
    """Forget each customer with the given chance. Returns how many stay, now at the front."""
    kept = 0
    for i in range(len(customers)):
        content, leaves = customers[i], uniform(key, i) < chance
        counts[U(content)] -= leaves
        customers[U(kept)] = content
        kept += 1 - leaves
    return kept


@kernel
def count_tables(counts: IntArray) -> int:
    tables = 0
    for count in counts:
        tables += count > 0
    return tables


@kernel
def seat(
    key: int, customers: IntArray, seated: int, counts: IntArray, theta: float, nu: float
) -> None:
    """Fill `customers` from place `seated` on, each by the law of `next_choice`.

    Args:
        customers: (history,) the content that each one chose.
        counts: (contents,) customers at each content's table, n_j.
    """
    tables, draws = count_tables(counts), 0
    for place in range(seated, len(customers)):
        opens = (
            tables < len(counts) and uniform(key, draws) * (place + theta) <= nu * tables + theta
        )
        draws += 1
        while True:
            if opens:
                content = int(uniform(key, draws) * len(counts))
                accepted = counts[content] == 0
            else:
                content = int(customers[int(uniform(key, draws) * place)])
                accepted = uniform(key, draws + 1) * counts[content] >= nu
            draws += 2
            if accepted:
                break
        tables += opens
        customers[place] = content
        counts[content] += 1


@kernel
def next_choice(counts: IntArray, history: int, theta: float, nu: float, out: FloatArray) -> None:
    """The next customer's choice: eq. (1), with the new-table chance shared by the unrequested."""
    tables = count_tables(counts)
    unrequested = len(counts) - tables
    new = nu * tables + theta if unrequested else 0.0
    each, scale = new / max(unrequested, 1), 1 / (history - nu * tables + new)
    for content in range(len(counts)):
        out[content] = (counts[content] - nu if counts[content] else each) * scale


@kernel
def turn_over(
    envs: IntArray,
    keys: IntArray,
    customers: IntArray,
    counts: IntArray,
    theta: float,
    nu: float,
    forgetting: float,
    tastes: FloatArray,
) -> None:
    """One period in every region of the given copies, whose `tastes` are filled in."""
    for i, env in enumerate(envs):
        for region in range(counts.shape[1]):
            people, tables = customers[env, region], counts[env, region]
            kept = forget(derive(keys[i], 2 * region), people, tables, forgetting)
            seat(derive(keys[i], 2 * region + 1), people, kept, tables, theta, nu)
            next_choice(tables, len(people), theta, nu, tastes[i, region])


class RestaurantDemand(DemandProcess):
    """Popular contents draw more requests, and now and then a new one takes off."""

    popularity_noise = 0.2
    shared_taste = 0.7

    def __init__(self, config: Any, num_envs: int) -> None:
        super().__init__(config, num_envs)
        regions = (num_envs, config.num_cells + 1)
        self.customers = np.zeros((*regions, config.history), np.int32)
        self.counts = np.zeros((*regions, config.num_contents), np.int32)
        self.counts[..., 0] = config.history

    def start(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray:
        return self._turn_over(envs, keys, 1.0)

    def renew(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray:
        return self._turn_over(envs, keys, self.config.forgetting)

    def _turn_over(self, envs: IntArray, keys: IntArray, forgetting: float) -> FloatArray:
        theta, nu = self.config.concentration, self.config.discount
        tastes = np.empty((len(envs), *self.counts.shape[1:]), np.float32)

        def some(first: int, stop: int) -> None:
            part, state = slice(first, stop), (self.customers, self.counts)
            turn_over(envs[part], keys[part], *state, theta, nu, forgetting, tastes[part])

        threads.run(some, threads.split(len(envs), self.customers[0].size))
        return tastes
