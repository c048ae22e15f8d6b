"""Training an agent with Stable-Baselines3."""

import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.torch
from stable_baselines3.common.logger import Logger

from cache_envs import __version__
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import cost_order
from cache_envs.settings import Settings
from cache_envs.views.player_batch import PlayersVecEnv
from cache_envs.views.sb3 import CachingVecEnv
from training.evaluation.rollout import Advance
from training.evaluation.seeds import Purpose, episode_seeds, for_training
from training.evaluation.threads import fixed_threads
from training.evaluation.warned import noting_warnings, warned
from training.learning.algorithms import build_algorithm, check_fit
from training.learning.checkpoints import (
    Progress,
    capture,
    nest,
    restore,
    write_checkpoint,
)
from training.learning.events import EventFile
from training.learning.recipe import Recipe, training_configs
from training.learning.rotation import Rotation
from training.learning.run_folder import (
    LOGS,
    MAY_CHANGE,
    discard,
    find_run,
    holds_agent,
    identify,
    remove_drafts,
    sole_use,
)
from training.learning.twins import Twins
from training.learning.validation import Validation
from zoo.agent import pack_weights, shapes
from zoo.manifest import Manifest, read_manifest, save_agent, under

LIBRARIES = ("gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")


def train(
    env_id: str,
    config: Settings,
    recipe: Recipe,
    seed: int,
    out: Path,
    command: str = "",
    advance: Advance = lambda share: None,
    resume: bool = False,
) -> Manifest:
    """Train on training seeds, and keep in `out` the agent that does best on validation seeds.

    Args:
        resume: continue from the checkpoint in `out`, if it has one.
    """
    with noting_warnings(), fixed_threads(recipe.threads), sole_use(out):
        run = _Run(env_id, for_training(config), recipe, seed, out, command, resume)
        try:
            run.finish(advance)
        except InputError:
            # A corrected recipe can then have the folder.
            if run.is_new and not (run.steps or run.best):
                discard(out)
            raise
        run.rotation.drop_buffers()
    return read_manifest(out)


class _Run:
    """One sitting of a run. Making it checks everything and writes nothing."""

    def __init__(
        self,
        env_id: str,
        config: Settings,
        recipe: Recipe,
        seed: int,
        out: Path,
        command: str,
        resume: bool,
    ) -> None:
        self.env_id, self.recipe, self.seed, self.out = env_id, recipe, seed, out
        self.command, self.saved_at = command, time.monotonic()
        identity = identify(env_id, config, recipe, seed)
        fresh = Progress(identity=identity, commands=[])
        self.progress, tensors = find_run(out, identity, resume) or (fresh, {})
        self.is_new = self.progress is fresh
        self.warned_before = []
        with suppress(InputError):
            self.warned_before = read_manifest(out).warnings

        # Each sitting has episodes and noise of its own.
        sitting, count = len(self.progress.commands), recipe.num_envs
        configs = training_configs(env_id, config, recipe, seed)
        needed = count * len(configs)
        seeds = episode_seeds(Purpose.TRAINING, seed, (sitting + 1) * needed)[-needed:]
        view, algorithms = PlayersVecEnv if recipe.view == "players" else CachingVecEnv, []
        for number, each in enumerate(configs):
            envs = view(env_id, count, config=each)
            check_fit(recipe, envs)
            own, turn = seeds[number * count :], sitting * len(configs) + number
            unit = cost_order(envs.config) if isinstance(envs.config, SmallCellConfig) else 1
            scale = recipe.reward_scale / unit  # Recipes are written for costs of about 1.
            twins = Twins(envs, recipe.twins, own[:count], recipe.team_reward, scale)
            noise = int(np.random.SeedSequence([seed, turn]).generate_state(1)[0])
            algorithms.append(build_algorithm(recipe, twins, noise if turn else seed))
        self.rotation, self.envs = Rotation(algorithms), algorithms[0].env.unwrapped
        if tensors:
            restore(self.algorithm, tensors)
        self.best = under("best/", tensors)
        selfish = recipe.keep_by == "exploitability"
        self.validation = Validation(env_id, config, recipe.validation_episodes, selfish)
        self.validation.warm_up(self.manifest(), self.weights())
        self.rivals = self.validation.scripted(recipe.rivals)

    @property
    def algorithm(self) -> Any:
        return self.rotation.current

    @property
    def steps(self) -> int:
        return int(self.algorithm.num_timesteps)

    @property
    def validated(self) -> int | None:
        """The step of the last validation."""
        step: int | None = self.progress.scores.get("last", {}).get("step")
        return step

    def weights(self) -> bytes:
        return pack_weights(self.algorithm.policy, self.recipe.algo)

    def manifest(self) -> Manifest:
        recipe, progress, form = self.recipe, self.progress, self.envs.episodes.form
        return Manifest(
            env=self.env_id,
            algo=recipe.algo,
            network=recipe.network,
            network_settings=recipe.network_settings,
            view=recipe.view,
            actions=form.actions if form else "fractions",
            turns=form and form.turns,
            observation=shapes(vars(self.envs.observation_space)["layout"]),
            command=(progress.commands or [self.command])[0],
            resumed_by=progress.commands[1:],
            seed=self.seed,
            steps=self.steps,
            wall_seconds=round(progress.wall_seconds, 1),
            config=self.validation.envs.config.model_dump(mode="json"),
            recipe=recipe.model_dump(),
            versions={"cache-envs": __version__} | {name: version(name) for name in LIBRARIES},
            scores=progress.scores,
            curve=progress.curve,
            game_curve=progress.game_curve,
            rivals=progress.rivals,
            warnings=list(dict.fromkeys([*self.warned_before, *warned()])),
        )

    def finish(self, advance: Advance) -> None:
        remove_drafts(self.out)
        if self.validated == self.steps >= self.recipe.steps:
            if not holds_agent(self.out, self.progress.scores):
                self.publish()
            advance(1.0)
            return
        self.progress.commands.append(self.command)
        self.progress.changeable = self.recipe.model_dump(include=MAY_CHANGE)
        self.checkpoint()
        logs = EventFile(self.out / LOGS, len(self.progress.commands))
        self.algorithm.set_logger(Logger(None, [logs]))
        try:
            if not (self.progress.curve or self.steps or self.best):
                self.take_bearings()
            self.learn(advance)
        finally:
            logs.close()

    def take_bearings(self) -> None:
        """Score the rivals and the untrained network, against which training is judged."""
        self.progress.rivals = self.rivals()
        self.progress.scores["untrained"] = self.score(self.weights())

    def score(self, weights: bytes) -> dict[str, Any]:
        score = self.validation.score(self.manifest(), weights)
        self.progress.curve.append([self.steps, score["cost"]])
        if self.validation.selfish:
            self.progress.game_curve.append(
                [self.steps, score["exploitability"], score["distance"]]
            )
        for name in score.keys() & {"cost", "exploitability", "distance"}:
            self.algorithm.logger.record(f"validation/{name}", score[name])
        self.algorithm.logger.dump(self.steps)
        return score

    def learn(self, advance: Advance) -> None:
        total = self.recipe.steps
        if self.steps < total:
            advance(self.steps / total)
            try:
                self.rotation.learn(total, self.between_updates, lambda n: advance(n / total))
            except ValueError as error:
                # Torch's distributions refuse a mean or spread that has overflowed.
                if "to satisfy the constraint" in str(error):
                    raise self.diverged() from None
                self.check_finite()
                raise
        if self.validated != self.steps:
            self.validate()

    def between_updates(self) -> None:
        count, total = self.recipe.validations, self.recipe.steps
        if self.steps * count // total > (self.validated or 0) * count // total:
            self.validate()
        elif time.monotonic() - self.saved_at >= self.recipe.checkpoint_seconds:
            self.checkpoint()

    def diverged(self) -> InputError:
        return InputError(
            f"training diverged by step {self.steps}, and {self.out} keeps what came before; "
            "lower the recipe's learning_rate, and train into a new folder"
        )

    def check_finite(self) -> None:
        if not all(each.isfinite().all() for each in self.algorithm.policy.parameters()):
            raise self.diverged()

    def validate(self) -> None:
        self.check_finite()
        weights, scores, key = self.weights(), self.progress.scores, self.recipe.keep_by
        scores["last"] = score = self.score(weights)
        if not self.best or score[key] < scores["validation"][key]:
            scores["validation"], self.best = score, safetensors.torch.load(weights)
        self.checkpoint()

    def checkpoint(self) -> None:
        """Write the checkpoint and then the agent, which a resumed run can write again from it."""
        self.check_finite()
        now = time.monotonic()
        self.progress.wall_seconds += now - self.saved_at
        self.saved_at = now
        tensors = capture(self.algorithm) | nest("best", self.best)
        write_checkpoint(self.out, self.progress, tensors)
        self.publish()

    def publish(self) -> None:
        if self.best:
            save_agent(self.out, self.manifest(), safetensors.torch.save(self.best))
