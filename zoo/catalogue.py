"""Finding agents by name or folder."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cache_envs.errors import unknown
from cache_envs.registry import MAIN_ENV, lineage
from cache_envs.views.episodes import find_view
from zoo.manifest import MANIFEST, read_manifest, read_weights

if TYPE_CHECKING:
    from zoo.agent import Agent

AGENTS = Path(__file__).with_name("agents")


def _shipped(env_id: str) -> dict[str, Path]:
    """An environment's own agents, and those of the environments that it is a variant of."""
    return {
        path.parent.name: path.parent
        for each in reversed(lineage(env_id))
        for path in (AGENTS / each).glob(f"*/{MANIFEST}")
    }


def names(env_id: str = MAIN_ENV) -> list[str]:
    """The shipped agents for an environment."""
    return sorted(_shipped(env_id))


def find(name: str | PathLike[str], env_id: str) -> Path:
    """The folder of a shipped agent, or else of a training run."""
    if isinstance(name, str) and name in (shipped := _shipped(env_id)):
        return shipped[name]
    if not Path(name).is_dir():
        raise unknown(f"agent or folder for {env_id},", str(name), names(env_id))
    return Path(name)


def load(name: str | PathLike[str], env: Any) -> "Agent":
    """A shipped agent, or the one in a training run's folder, ready to act in `env`."""
    from zoo.agent import Agent

    view = find_view(env)
    folder = find(name, view.env_id)
    manifest = read_manifest(folder)
    return Agent(manifest, read_weights(folder, manifest), view)
