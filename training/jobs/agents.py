"""Training several seeds, each into `seed-N`. How one seed is trained is the caller's business."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from cache_envs.errors import RunError
from cache_envs.files import prepare_file, prepare_folder, write_atomically
from cache_envs.registry import make_config
from cache_envs.settings import Settings
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.inputs import hash_files, named_files, relocate, without_notes
from training.evaluation.rollout import Advance
from training.evaluation.seeds import Purpose, episode_seeds
from training.jobs.job import Context, Files, Job
from training.jobs.runner import WORTH_WORKERS_SECONDS, Run, Workers
from training.jobs.store import Store

Trainer = Callable[..., Any]
"""A picklable function to train one seed, given `config`, `seed`, `out` and `advance` by name.
It continues in a folder that it left unfinished."""


def _files_in(folder: Path) -> dict[str, Path]:
    """Without a lock, or what a killed write left."""
    found = (p for p in sorted(folder.rglob("*")) if p.is_file() and not p.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path for path in found}


def _read(folder: Path) -> Files:
    return {name: path.read_bytes() for name, path in _files_in(folder).items()}


def _hashes(folder: Path) -> Files:
    return {name: sha256(path.read_bytes()).digest() for name, path in _files_in(folder).items()}


def _write(folder: Path, files: Files) -> None:
    """JSON files come last, so that a manifest never names weights that have not arrived."""
    for name in sorted(files, key=lambda name: name.endswith(".json")):
        prepare_file(folder / name)
        write_atomically(folder / name, files[name])


@dataclass(frozen=True)
class SeedJob(Job):
    """Its result is its folder. The store holds the files' hashes, or none while it trains."""

    trainer: Trainer
    method: Any
    env_id: str
    settings: dict[str, Any]
    seed: int
    folder: Path
    reopen: bool
    carried: Files = field(repr=False)
    """What the folder holds, for a worker that cannot reach it."""
    seconds = WORTH_WORKERS_SECONDS

    @property
    def label(self) -> str:
        return f"seed {self.seed}"

    def identity(self) -> Any:
        return ["seed", self.env_id, self.settings, self.method, self.seed]

    @without_notes()
    def run(self, context: Context) -> Files:
        config = make_config(self.env_id, relocate(self.settings, context.paths))
        if (send_draft := context.send_draft) is None:
            self.trainer(config=config, seed=self.seed, out=self.folder, advance=context.advance)
            return {}
        with TemporaryDirectory(prefix="cache-envs-") as name:
            _write(folder := Path(name), self.carried)
            sent = _stamp(folder)

            def advance(share: float) -> None:
                nonlocal sent
                context.advance(share)
                if (stamp := _stamp(folder)) != sent:
                    send_draft(_for_home(folder, context.paths))
                    sent = stamp

            self.trainer(config=config, seed=self.seed, out=folder, advance=advance)
            return _for_home(folder, context.paths)

    def continued(self, draft: Files) -> Self:
        _write(self.folder, draft)
        return replace(self, carried=draft)

    def load(self, store: Store, key: str) -> Files | None:
        prepare_folder(self.folder)
        if self.reopen and any(self.folder.iterdir()):
            return None
        if not (present := _hashes(self.folder)):
            store.save(key, self.label, {}, self.folder.name)
        cure = "continue it with --resume, remove that folder, or choose a new one with --out"
        if (kept := store.load(key, self.folder.name)) is None:
            raise RunError(
                f"{self.folder} is not empty, and was not trained with these settings, files and "
                f"code; {cure}"
            )
        if not kept.items() <= present.items():
            raise RunError(f"{self.folder} has changed since it was trained; {cure}")
        return kept or None

    def save(self, store: Store, key: str, files: Files) -> None:
        _write(self.folder, files)
        for name, path in _files_in(self.folder).items():
            if files and name not in files:
                path.unlink()
        store.save(key, self.label, _hashes(self.folder), self.folder.name)


def _stamp(folder: Path) -> int:
    """It changes when a file in the folder is replaced, as a checkpoint is."""
    return folder.stat().st_mtime_ns


def _for_home(folder: Path, paths: Mapping[str, str]) -> Files:
    """A worker's folder, with the user's own paths in place of those of the copies."""
    files = _read(folder)
    for name in (name for name in files if name.endswith(".json")):
        for path, copy in paths.items():
            for escaped in (True, False):
                old, new = (json.dumps(p, ensure_ascii=escaped).encode() for p in (copy, path))
                files[name] = files[name].replace(old, new)
    return files


def train_seeds(
    trainer: Trainer,
    method: Any,
    env_id: str,
    config: Settings,
    seeds: Sequence[int],
    out: Path,
    workers: Workers,
    advance: Advance | None = None,
    reopen: bool = False,
) -> dict[int, Path]:
    """Train the seeds that `out` does not yet hold, and give every seed's folder.

    Args:
        method: JSON values for all that `trainer` holds and that decides the agent.
        reopen: give `trainer` every folder, finished or not, to continue or to refuse.
    """
    for seed in seeds:
        episode_seeds(Purpose.TRAINING, seed, 1)
    settings = config.given()
    files = hash_files(named_files(settings))
    envs = SlotVectorEnv(env_id, 1, config=config)

    def warm_up() -> None:
        envs.reset(seed=0)
        envs.step(envs.action_space.sample() * 0)

    folders = {seed: out / f"seed-{seed}" for seed in seeds}
    jobs = []
    for seed, folder in folders.items():
        carried = _read(folder) if workers.ray else {}
        jobs.append(SeedJob(trainer, method, env_id, settings, seed, folder, reopen, carried))
    Run(jobs, workers, files, Store(out / "jobs"), advance).finish(warm_up)
    return folders
