"""Training one recipe on each of the suite's tasks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from cache_envs.errors import InputError, RunError
from cache_envs.registry import make_config
from cache_envs.tasks import SUITE_TASKS
from training.jobs.agents import train_seeds
from training.jobs.runner import Workers
from training.policies.by_task import ByTask
from training.policies.names import from_folder
from training.report.progress import progress

AGENTS = "agents"


def trained_label(recipe: str) -> str:
    return f"{Path(recipe).stem} (trained)"


def train_everywhere(
    env_ids: Sequence[str],
    out: Path,
    workers: Workers,
    command: str,
    recipe: str,
    seeds: Sequence[int],
    steps: int,
) -> ByTask:
    """Train into `out/agents/TASK/seed-N`, which may hold other seeds too.

    Args:
        recipe: a TOML file, or the name of each task's shipped recipe.
    """
    from training.learning.recipe import choose_recipe
    from training.learning.run import train

    name, file = (None, recipe) if recipe.endswith(".toml") else (recipe, None)
    methods = {each: choose_recipe(each, name, file, steps) for each in env_ids}
    agents: ByTask = {}
    for env_id, method in methods.items():
        # On the city, 32 episodes would take longer than the training.
        episodes = min(method.validation_episodes, SUITE_TASKS[env_id].episodes)
        method = method.replace(validation_episodes=episodes)
        trainer = partial(train, env_id, recipe=method, command=command, resume=True)
        where = make_config(env_id), seeds, (folder := out / AGENTS / env_id), workers
        try:
            with progress(f"Training on {env_id}") as advance:
                train_seeds(trainer, method.model_dump(), env_id, *where, advance)
            agents[env_id] = replace(from_folder(str(folder), seeds), alias=trained_label(recipe))
        except RunError:
            raise
        except InputError as error:
            agents[env_id] = str(error)
    return agents
