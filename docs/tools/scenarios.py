"""`python -m docs.tools.scenarios` measures stock DQN with wires, a road and hidden misses.

Finished runs are kept in results/scenarios. Delete that folder after a change to an id.
"""

from itertools import product
from pathlib import Path
from typing import Any

from cache_envs.registry import MAIN_ENV
from cache_envs.tasks import SCENARIOS
from docs.tools.blocks import publish
from docs.tools.experiments import scored
from docs.tools.markup import difference, table
from docs.tools.stock import SEEDS, FromRecipe
from training.policies.names import gather

KEPT = Path("results/scenarios")
RECIPES, RIVALS = ("dqn-swap", "dqn-marginal"), ("lfu", "thompson", "primal-dual")
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    **{env_id: (env_id, {}) for env_id in SCENARIOS},
    "hits-only": (MAIN_ENV, {"observe_misses": False}),
}


def train_all() -> None:
    for case, (env_id, settings) in CASES.items():
        for recipe, seed in product(RECIPES, SEEDS):
            run = FromRecipe(recipe, env_id, settings=settings)
            run.train(KEPT / case / recipe / f"seed-{seed}", seed)


def _row(case: str) -> list[str]:
    env_id, settings = CASES[case]
    names = [*(f"{each}={KEPT / case / each}" for each in RECIPES), "nash", *RIVALS]
    results = scored(env_id, gather(names, env_id), **settings)
    where = ", ".join(f"{name}={value}" for name, value in settings.items()) or env_id
    differences = (difference(results, name, "nash") for name in (*RECIPES, *RIVALS))
    return [f"`{where}`", f"{results['nash']['cost']:.4f}", *differences]


if __name__ == "__main__":
    train_all()
    headings = "Setup", *(f"`{name}`" for name in ("nash", *RECIPES, *RIVALS))
    publish({"scenarios": table(headings, map(_row, CASES))})
