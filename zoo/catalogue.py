"""Finding agents by name or folder."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cache_envs.errors import unknown
from cache_envs.registry import MAIN_ENV, lineage
from cache_envs.retired import refuse_retired
from cache_envs.views.base import find_view
from zoo.manifest import MANIFEST, read_manifest, read_weights

if TYPE_CHECKING:
    from zoo.agent import Agent

AGENTS = Path(__file__).with_name("agents")
SEED = "-seed-"
"""Between an agent's name and a further training seed."""


def shipped(env_id: str) -> dict[str, Path]:
    """Every name that loads: an environment's own agents, and those of the ones that it varies."""
    found = {
        path.parent.name: path.parent
        for each in reversed(lineage(env_id))
        for path in sorted((AGENTS / each).glob(f"*/{MANIFEST}"))
    }
    # Stock PPO acts by swaps there, and its recipe has this name.
    return found | ({"ppo-swap": found["ppo"]} if MAIN_ENV in lineage(env_id) else {})


def names(env_id: str = MAIN_ENV) -> list[str]:
    """The shipped agents for an environment, each once. `NAME-seed-N` loads its further seeds."""
    return sorted({path.name for path in shipped(env_id).values() if SEED not in path.name})


def seed_names(name: str, env_id: str = MAIN_ENV) -> list[str]:
    """The names of a shipped agent's training seeds, its own first."""
    return [name, *(each for each in shipped(env_id) if each.startswith(name + SEED))]


def find(name: str | PathLike[str], env_id: str) -> Path:
    """The folder of a shipped agent, or else of a training run."""
    if isinstance(name, str) and name in (folders := shipped(env_id)):
        return folders[name]
    if not Path(name).is_dir():
        refuse_retired(str(name))
        raise unknown(f"agent or folder for {env_id},", str(name), names(env_id))
    return Path(name)


def load(name: str | PathLike[str], env: Any) -> "Agent":
    """A shipped agent, or the one in a training run's folder, ready to act in `env`."""
    from zoo.agent import Agent

    view = find_view(env)
    folder = find(name, view.env_id)
    manifest = read_manifest(folder)
    return Agent(manifest, read_weights(folder, manifest), view)
